"""The modules that parse and draw SVG, for `confined.call`. Only the child loads them."""

from typing import TYPE_CHECKING

from rip_workers.raster.confined import ChildModule

if TYPE_CHECKING:
    from rip_workers.raster.svg import cuts as cuts
    from rip_workers.raster.svg import prepare as prepare
    from rip_workers.raster.svg import tiles as tiles
else:
    cuts, prepare, tiles = ChildModule("svg.cuts"), ChildModule("svg.prepare"), ChildModule("svg.tiles")
