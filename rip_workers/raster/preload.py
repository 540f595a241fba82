"""Loads the confined libraries while `rip run` is still starting. It only saves time, so a wrong guess is harmless."""

import re
from collections.abc import Iterable

from rip_workers.base import fork_server
from rip_workers.base.debugging import wants_fresh_processes


def preload(arguments: Iterable[str]) -> None:
    """Starts the fork server with the modules that the arguments suggest. Call it before any thread starts."""
    if wants_fresh_processes():
        return
    typed = " ".join([*arguments, ""]).lower()
    if ".pdf " in typed or ".ai " in typed:
        needed = ["pdf.objects.prepare", *([] if re.search("second-opinion.off", typed) else ["pdf.pdfium"])]
    elif ".svg" in typed:
        needed = ["svg.prepare"]
    else:
        return
    import rip_workers.raster.confined  # noqa: F401 - both sides need it, so it is loaded once, before the fork

    fork_server.start_as_copy(*(f"{__package__}.{module}" for module in needed))
