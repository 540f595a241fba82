"""Getting ready for a PDF while the caller is still starting. It only saves time."""

from rip_workers.base import nursery


def preload() -> None:
    nursery.start("rip_workers.raster.pdf.objects.prepare", "rip_workers.raster.confined")
