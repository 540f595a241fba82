"""Getting the confined libraries ready while `rip run` is still starting. It only saves time, so a guess will do."""

import re
from collections.abc import Iterable

from rip_workers.base import nursery
from rip_workers.base.deferred import load


def preload(arguments: Iterable[str]) -> None:
    """Call this before any thread starts."""
    typed = " ".join([*arguments, ""]).lower()
    if ".pdf " in typed or ".ai " in typed:
        needed = ["pdf.objects.prepare", *([] if re.search("second-opinion.off", typed) else ["pdf.pdfium"])]
    elif ".svg" in typed:
        needed = ["svg.prepare"]
    else:
        return
    load(__package__, "confined")  # both sides need it, and the ticket that it brings takes longest to load
    nursery.start_as_copy(*(f"{__package__}.{module}" for module in needed))
