"""How `crop` and `media` turn and scale one page, worked out before a reader draws it."""

from rip_workers.base.notices import Notice
from rip_workers.fields.paper import paper_size
from rip_workers.raster.page import Crop
from rip_workers.raster.sizing import placed_size
from rip_workers.raster.source import Source

_OVERHANG = 1.0  # mm over both edges, such as half a frame's line: losing that does less harm than scaling the bars


def framed(source: Source, number: int, width: float, height: float) -> Source:
    """Returns the source with a ticket whose `rotate`, `width` and `height` are those for this page.

    The size is that of the upright page in millimetres, once the reader has cut it to its crop.
    """
    ticket, turn = source.ticket, source.crops.get(number, Crop()).turn
    if turn:
        source = source.with_keys(rotate=(ticket.rotate + turn) % 360)
    if not ticket.media:
        return source
    width, height = placed_size(width, height, source)
    medium = paper_size(ticket.media)
    scale, scale_if_turned = _scale(width, height, medium), _scale(height, width, medium)
    if scale_if_turned > scale and ticket.rotate % 180 == 0:
        width, height, scale = height, width, scale_if_turned
        source = source.with_keys(rotate=(source.ticket.rotate + 90) % 360, width=ticket.height, height=ticket.width)
    if scale == 1:
        return source
    if ticket.width or ticket.height:
        source.warn(
            Notice(
                "made_smaller",
                f"at that width or height the artwork does not fit {ticket.media}, so it is made smaller",
            )
        )
    return source.with_keys(width=width * scale, height=height * scale)


def _scale(width: float, height: float, medium: tuple[float, float]) -> float:
    if width <= medium[0] + _OVERHANG and height <= medium[1] + _OVERHANG:
        return 1
    return min(medium[0] / width, medium[1] / height)
