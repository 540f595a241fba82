"""The modules that parse PDF, for `confined.call`. Only the child loads them."""

from typing import TYPE_CHECKING

from rip_workers.raster.confined import ChildModule

if TYPE_CHECKING:
    from rip_workers.raster.pdf import pdfium as pdfium
    from rip_workers.raster.pdf.objects import cuts as cuts
    from rip_workers.raster.pdf.objects import intents as intents
    from rip_workers.raster.pdf.objects import prepare as prepare
else:
    pdfium = ChildModule("pdf.pdfium")
    cuts, intents, prepare = (ChildModule(f"pdf.objects.{name}") for name in ("cuts", "intents", "prepare"))
