"""The page that shows which ink is in each channel of an Epson."""

from typing import Any

from rip_workers.drivers import epson
from rip_workers.fields.types import conflict

_WIDTH, _ROW, _EDGE = 250, 30, 10  # points
_ROW_PROGRAM = """[/Separation ({spot}) /DeviceGray {{ 1 exch sub }}] setcolorspace
1 1 4 {{ dup 4 div setcolor 30 mul 90 add {y} 30 22 rectfill }} for
1 setcolor 70 {y} 7 add moveto ({channel}) show
[/Separation /All /DeviceGray {{ 1 exch sub }}] setcolorspace 0.5 setcolor {edge} {y} 7 add moveto ({channel}) show
"""


def channel_page(ticket: Any) -> tuple[bytes, dict[str, Any]]:
    """Returns a PostScript page, and the keys that print each of its rows from one channel alone.

    A row has four tones. Its name is printed from every channel too, so that it can be read if its own is blocked.
    """
    if ticket.format != "epson":
        raise conflict("format", "must be epson, since only those printers have channels")
    channels = epson.inkjet_of(ticket.model).channels
    spots, height = {name: f"Channel {name}" for name in channels}, len(channels) * _ROW + 2 * _EDGE
    rows = (
        _ROW_PROGRAM.format(spot=spot, channel=name, edge=_EDGE, y=height - _EDGE - row * _ROW)
        for row, (name, spot) in enumerate(spots.items(), 1)
    )
    start = f"%!PS\n<< /PageSize [{_WIDTH} {height}] >> setpagedevice /Helvetica-Bold 12 selectfont\n"
    page = "".join([start, *rows, "showpage\n"])
    keys = {"inks": ",".join(spots.values()), "channels": spots, "mirror": False, "negative": False}
    return page.encode(), keys | {"white": "off", "varnish": "off", "highlight": False, "width": "", "height": ""}
