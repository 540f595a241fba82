"""The artwork of a test print."""

from rip_workers.base.units import MM_PER_INCH
from rip_workers.fields.paper import paper_size
from rip_workers.ticket import Ticket

_SMALL = 46, 30  # mm, which the narrowest receipt printer holds
_PROGRAM = """%!PS
/W {width:.2f} def /H {height:.2f} def << /PageSize [W H] >> setpagedevice {ground}
/U W 130 div H 85 div 2 copy gt {{ exch }} if pop def
U 4 mul dup W U 8 mul sub H U 8 mul sub U setlinewidth rectstroke
W 2 div H 2 div translate U dup scale
/Helvetica-Bold 12 selectfont -55 22 moveto (Test print) show
/Helvetica 7 selectfont -55 12 moveto ({caption}) show
0 1 10 {{ dup 10 div 1 exch sub setgray 10 mul 55 sub -8 10 14 rectfill }} for
0 1 3 {{ /I exch def 0 1 3 {{ I eq {{ 1 }} {{ 0 }} ifelse }} for setcmykcolor I 10 mul 55 sub -30 10 18 rectfill }} for
0 1 7 {{ /I exch def I 8 mul 6 sub -30 I 1 add 0.5 mul 18 rectfill }} for
showpage
"""


def make_test_page(ticket: Ticket) -> bytes:
    """Returns a PostScript page of the medium's size: a frame, tones, process colours and bars of rising width."""
    width, height = (side * 72 / MM_PER_INCH for side in (paper_size(ticket.media) if ticket.media else _SMALL))
    caption = f"{ticket.format}, {ticket.dpi} dpi, {ticket.bits} bit"
    ground = "1 setgray clippath fill 0 setgray" if ticket.makes_meshes else ""  # keeps a relief in one piece
    return _PROGRAM.format(width=width, height=height, caption=caption, ground=ground).encode()
