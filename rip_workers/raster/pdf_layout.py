"""What of a PDF page is printed and how it lies: boxes, rotation, layers and form fields."""

from decimal import Decimal
from typing import Any, NamedTuple

import pikepdf
from pikepdf import Array, Dictionary, Name

from rip_workers.errors import InputError
from rip_workers.raster.task import Task, printable
from rip_workers.ticket.units import MM_PER_INCH

Box = tuple[float, float, float, float]
_BOX_KEYS = {"trim": "/TrimBox", "bleed": "/BleedBox"}
_LETTER = (0.0, 0.0, 612.0, 792.0)


class Layout(NamedTuple):
    width: float  # in millimetres, as a viewer shows the page
    height: float
    edited: bool


def lay_out(page: Any, task: Task) -> Layout:
    """Makes the ticket's box the page's only one, and adds the ticket's rotation to the page's own."""
    ticket = task.ticket
    media = _box(page, "/MediaBox")
    if media is None:
        task.warn("a page states no size, so it is taken as US Letter")
    stated_crop = _box(page, "/CropBox")
    box = media or _LETTER
    if ticket.page_box != "media":
        chosen = _box(page, _BOX_KEYS[ticket.page_box]) if ticket.page_box in _BOX_KEYS else stated_crop
        if chosen is None and ticket.page_box in _BOX_KEYS:
            task.warn(f"a page has no {ticket.page_box} box, so its crop box is used")
        box = _overlap(box, chosen or stated_crop or box)
    stated_turn = _number(page.get("/Rotate"), 0)
    turn = int(stated_turn) % 360 if stated_turn % 90 == 0 else 0
    edited = media is None or box != (stated_crop or media) or bool(ticket.rotate) or turn != stated_turn
    if edited:
        page.MediaBox = page.CropBox = Array(box)
        page.Rotate = (turn + ticket.rotate) % 360
    unit = _number(page.get("/UserUnit"), 1) * MM_PER_INCH / 72
    width, height = (box[2] - box[0]) * unit, (box[3] - box[1]) * unit
    if not (width > 0 and height > 0):
        raise InputError("a page has no area; export the file again")
    return Layout(height, width, edited) if turn % 180 else Layout(width, height, edited)


def _number(value: Any, default: float) -> float:
    return float(value) if isinstance(value, int | float | Decimal) else default


def _box(page: Any, key: str) -> Box | None:
    corners = page.get(key)
    if not isinstance(corners, Array) or len(corners) != 4:
        return None
    x0, y0, x1, y1 = (_number(corner, 0) for corner in corners)
    return None if x0 == x1 or y0 == y1 else (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


def _overlap(media: Box, box: Box) -> Box:
    shared = max(media[0], box[0]), max(media[1], box[1]), min(media[2], box[2]), min(media[3], box[3])
    return shared if shared[0] < shared[2] and shared[1] < shared[3] else media


def _at(item: Any, *keys: str) -> Any:
    for key in keys:
        item = item.get(key) if isinstance(item, Dictionary) else None
    return item


def _dictionaries(array: Any) -> list[Any]:
    return [item for item in array if isinstance(item, Dictionary)] if isinstance(array, Array) else []


def choose_layers(pdf: pikepdf.Pdf, task: Task) -> bool:
    """Settles each layer as plainly on or off. Says whether the file has any."""
    properties = pdf.Root.get("/OCProperties")
    layers = _dictionaries(_at(properties, "/OCGs"))
    names = [str(layer.get("/Name", "")).strip() for layer in layers]
    show, hide = ({name.casefold() for name in asked} for asked in (task.ticket.show_layers, task.ticket.hide_layers))
    for asked in (*task.ticket.show_layers, *task.ticket.hide_layers):
        if asked != "*" and asked.casefold() not in map(str.casefold, names):
            known = f"its layers are {printable(', '.join(names), 600)}" if names else "it has no layers"
            raise InputError(f"the PDF has no layer named {asked!r}; {known}")
    if not layers:
        return False
    on, off = ({layer.objgen for layer in _dictionaries(_at(properties, "/D", key))} for key in ("/ON", "/OFF"))
    base = _at(properties, "/D", "/BaseState") != Name.OFF
    states: dict[bool, list[Any]] = {True: [], False: []}
    for layer, name in zip(layers, map(str.casefold, names), strict=True):
        prints = (base or layer.objgen in on) and layer.objgen not in off
        if (stated := _at(layer, "/Usage", "/Print", "/PrintState")) is not None:
            prints = stated == Name.ON
        if name in show or name in hide:
            prints = name in show
        elif "*" in show or "*" in hide:
            prints = "*" in show
        layer.Usage = Dictionary(Print=Dictionary(PrintState=Name.ON if prints else Name.OFF))
        states[prints].append(layer)
    pdf.Root.OCProperties.D = Dictionary(ON=Array(states[True]), OFF=Array(states[False]))
    return True


def fill_forms(pdf: pikepdf.Pdf, task: Task) -> bool:
    """Draws the values of form fields where the file leaves that to its viewer. Says whether it did."""
    if pdf.Root.get("/NeedsRendering") is True:
        raise InputError("the PDF is a dynamic XFA form, which only Adobe Reader draws; print it to a plain PDF there")
    if "/Collection" in pdf.Root:
        task.warn("the PDF is a portfolio: only its cover is printed, not the files inside it")
    if _at(pdf.Root, "/AcroForm", "/NeedAppearances") is not True:
        return False
    pdf.generate_appearance_streams()
    return True
