"""Finds the raster pictures that print on a PDF page, with their places and resolutions."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pikepdf
from pikepdf import Matrix, Name, Stream

from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.page import PictureOnPage
from rip_workers.raster.pdf.objects.boxes import Box, PageBox
from rip_workers.raster.pdf.objects.file import at, dictionaries
from rip_workers.raster.pdf.objects.layers import is_on, shown_states
from rip_workers.raster.pdf.objects.usage import (
    INLINE_IMAGE,
    commands_of,
    marked_layer,
    parsed,
    resource,
    resources_within,
)

_MOST_LISTED = 5
_MOST_EXAMINED = 100  # pictures of one page
_MOST_KEPT = 1000  # pictures of one page or form
_FEW_PIXELS = 4  # along one axis: a rule, a flat colour, a gradient or a barcode
_CHART_PIXELS = 15  # along both axes: a chart of colour patches, and less than any icon
_FINE_PPI = 100  # as printed; a finer picture is listed without a look at its pixels
_NOTICEABLE_MM = 10  # as printed; smaller pictures are listed only if there is room
_SHORT_COMMANDS = 20_000  # bytes; in longer ones, clipping paths are followed only if a picture is coarse
_PLACING = "q Q cm gs Do BI ID EI BDC BMC EMC"
_PATHS, _PATH_ENDS = ("m", "l", "c", "v", "y", "re"), ("n", "f", "F", "f*", "S", "s", "B", "B*", "b", "b*")
_CLIPPING = " ".join([_PLACING, "W W*", *_PATHS, *_PATH_ENDS])
_UNIT_SQUARE = (0.0, 0.0, 1.0, 1.0)
_PRINTED, _HIDDEN = 4, 2  # an annotation's flags


class _Placed(NamedTuple):
    image: Any  # an image, its mask, or an inline image
    pixels: tuple[int, int]
    matrix: Matrix  # from the unit square
    visible: Box

    @property
    def pixel_size(self) -> float:
        """The longer side of one pixel."""
        a, b, c, d, _, _ = self.matrix.shorthand
        return max(math.hypot(a, b) / self.pixels[0], math.hypot(c, d) / self.pixels[1])


class _State(NamedTuple):
    matrix: Matrix
    clip: Box = (-math.inf, -math.inf, math.inf, math.inf)
    is_clear: bool = False  # its opacity is 0


class PictureFinder:
    """Reads each shared form and image once. Make it after `choose_layers`, whose choice it follows."""

    def __init__(self, pdf: pikepdf.Pdf) -> None:
        properties = pdf.Root.get("/OCProperties")
        self._layers = shown_states(dictionaries(at(properties, "/OCGs")), at(properties, "/D"))
        self._forms: dict[tuple[tuple[int, int], bool], list[_Placed]] = {}
        self._detailed: dict[tuple[int, int], bool] = {}
        self._skipped_clips = False

    def on_page(self, page: Any, box: PageBox, enlargement: float) -> list[PictureOnPage]:
        """Returns the coarsest pictures that have detail, coarsest first. The page is printed at `enlargement`."""
        coarse = MM_PER_INCH / _FINE_PPI / enlargement
        placed = self._page(page, box, every_clip=False)
        if self._skipped_clips and any(each.pixel_size > coarse for each in placed):
            placed = self._page(page, box, every_clip=True)
        placed.sort(key=lambda each: (_shorter_side(each.visible) * enlargement < _NOTICEABLE_MM, -each.pixel_size))
        listed: dict[Box, float] = {}
        for each in placed[:_MOST_EXAMINED]:
            left, top, right, bottom = (round(edge, 2) for edge in each.visible)
            if (left, top, right, bottom) not in listed and (each.pixel_size <= coarse or self._has_detail(each.image)):
                listed[left, top, right, bottom] = round(MM_PER_INCH / each.pixel_size, 2)
            if len(listed) == _MOST_LISTED:
                break
        return sorted((PictureOnPage(*item) for item in listed.items()), key=lambda picture: picture.ppi)

    def _has_detail(self, image: Any) -> bool:
        from rip_workers.raster.pdf.objects.detail import has_detail  # it loads Pillow

        if not isinstance(image, Stream):
            return has_detail(image)
        if image.objgen not in self._detailed:
            self._detailed[image.objgen] = has_detail(image)
        return self._detailed[image.objgen]

    def _page(self, page: Any, box: PageBox, *, every_clip: bool) -> list[_Placed]:
        """Returns the pictures in millimetres from the top left of the page as a viewer shows it."""
        (left, bottom, right, top), (width, height) = box.box, box.size
        matrix = Matrix(1, 0, 0, 1, -(left + right) / 2, -(bottom + top) / 2) @ Matrix().scaled(box.unit, -box.unit)
        matrix = matrix @ Matrix().rotated(box.turn) @ Matrix(1, 0, 0, 1, width / 2, height / 2)
        placed = [*self._drawing(page, (), every_clip), *self._annotations(page, every_clip)]
        return list(_moved(placed, _State(matrix, (0.0, 0.0, width, height))))

    def _annotations(self, page: Any, every_clip: bool) -> Iterator[_Placed]:
        for annotation in dictionaries(page.get("/Annots")):
            flags, form, place = annotation.get("/F"), at(annotation, "/AP", "/N"), _box(annotation.get("/Rect"))
            if not (isinstance(flags, int) and flags & (_PRINTED | _HIDDEN) == _PRINTED and isinstance(form, Stream)):
                continue
            own = _bounds(_box(form.get("/BBox")) or _UNIT_SQUARE, _matrix(form.get("/Matrix")))
            if place and _shorter_side(own) > 0:
                fitted = _onto(own).inverse() @ _onto(place)
                yield from _moved(self._form(form, (page.get("/Resources"),), every_clip), _State(fitted))

    def _form(self, form: Stream, chain: tuple[Any, ...], every_clip: bool) -> list[_Placed]:
        key = form.objgen, every_clip
        if key not in self._forms:
            self._forms[key] = []  # ends a cycle
            matrix, box = _matrix(form.get("/Matrix")), _box(form.get("/BBox"))
            state = _State(matrix, _bounds(box, matrix)) if box else _State(matrix)
            self._forms[key] = list(_moved(self._drawing(form, chain, every_clip), state))
        return self._forms[key]

    def _drawing(self, holder: Any, outer: tuple[Any, ...], every_clip: bool) -> list[_Placed]:
        """Returns the pictures of a page or form, in its own coordinates."""
        chain, commands = resources_within(holder, outer), commands_of(holder)[0]
        if not INLINE_IMAGE.search(commands):
            commands = commands[: commands.rfind(b"Do") + 2]
        follows_clips = every_clip or len(commands) < _SHORT_COMMANDS
        self._skipped_clips |= not follows_clips
        placed: list[_Placed] = []
        for state, drawn in self._painted(parsed(commands, _CLIPPING if follows_clips else _PLACING), chain):
            if isinstance(drawn, Stream) and drawn.get("/Subtype") != Name.Image:
                placed += _moved(self._form(drawn, chain, every_clip), state)
            else:
                placed += _moved(_image_and_mask(drawn), state)
            if len(placed) > 2 * _MOST_KEPT:
                placed = sorted(placed, key=lambda each: -each.pixel_size)[:_MOST_KEPT]
        return placed

    def _painted(self, commands: list[tuple[str, list[Any]]], chain: tuple[Any, ...]) -> Iterator[tuple[_State, Any]]:
        """Yields each image and form that is not hidden, with the graphics state that it is drawn in."""
        state, shown, clips = _State(Matrix()), [True], False
        saved: list[_State] = []
        path: list[tuple[str, list[Any]]] = []
        for operator, operands in commands:
            name = operands[-1] if operands and isinstance(operands[-1], Name) else None
            if operator in _PATHS:
                path.append((operator, operands))
            elif operator in ("W", "W*"):
                clips = True
            elif operator in _PATH_ENDS:
                state = _clipped(state, path) if clips else state
                path, clips = [], False
            elif operator == "q":
                saved.append(state)
            elif operator == "Q":
                state = saved.pop() if saved else state
            elif operator == "cm":
                state = state._replace(matrix=_matrix(operands) @ state.matrix)
            elif operator == "gs" and name is not None:
                opacity = at(resource(chain, "/ExtGState", name), "/ca")
                state = state if opacity is None else state._replace(is_clear=opacity == 0)
            elif operator in ("BDC", "BMC"):
                shown.append(shown[-1] and is_on(marked_layer(chain, operands), self._layers))
            elif operator == "EMC":
                shown = shown[:-1] or shown
            elif operands and shown[-1] and not state.is_clear:
                drawn = operands[0] if name is None else resource(chain, "/XObject", name)
                if isinstance(drawn, Stream | pikepdf.PdfInlineImage):
                    yield state, drawn


def _image_and_mask(image: Any) -> Iterator[_Placed]:
    """Yields an image and its mask, which has its own resolution, unless they are only a few pixels across."""
    for part in (image, at(image, "/SMask"), at(image, "/Mask")):
        keys = part.obj if isinstance(part, pikepdf.PdfInlineImage) else part
        width, height = at(keys, "/Width"), at(keys, "/Height")
        if not (isinstance(width, int) and isinstance(height, int)):
            continue
        if min(width, height) > _FEW_PIXELS and max(width, height) > _CHART_PIXELS:
            yield _Placed(part, (width, height), Matrix(), _UNIT_SQUARE)


def _moved(pictures: Iterable[_Placed], state: _State) -> Iterator[_Placed]:
    """Yields the pictures in the coordinates that the state leads to, if any part of them is within its clip."""
    for each in pictures:
        visible = _shared(_bounds(each.visible, state.matrix), state.clip)
        moved = each._replace(matrix=each.matrix @ state.matrix, visible=visible)
        if _shorter_side(visible) > 0 and 0 < moved.pixel_size < math.inf:
            yield moved


def _clipped(state: _State, path: list[tuple[str, list[Any]]]) -> _State:
    """Returns the state with its clip cut to the bounds of a path."""
    points: list[float] = []
    for operator, operands in path:
        numbers = _numbers(operands)
        if operator == "re" and len(numbers) == 4:
            numbers[2:] = numbers[0] + numbers[2], numbers[1] + numbers[3]
        points += numbers[: len(numbers) // 2 * 2]
    if not points:
        return state
    box = min(points[::2]), min(points[1::2]), max(points[::2]), max(points[1::2])
    return state._replace(clip=_shared(state.clip, _bounds(box, state.matrix)))


def _numbers(operands: Any) -> list[float]:
    try:
        return [float(operand) for operand in operands] if isinstance(operands, list | pikepdf.Array) else []
    except (TypeError, ValueError):
        return []


def _matrix(operands: Any) -> Matrix:
    numbers = _numbers(operands)
    return Matrix(*numbers[-6:]) if len(numbers) >= 6 else Matrix()


def _box(corners: Any) -> Box | None:
    numbers = _numbers(corners)
    return _bounds((numbers[0], numbers[1], numbers[2], numbers[3]), Matrix()) if len(numbers) == 4 else None


def _onto(box: Box) -> Matrix:
    """Returns the matrix from the unit square to a box."""
    return Matrix(box[2] - box[0], 0, 0, box[3] - box[1], box[0], box[1])


def _bounds(box: Box, matrix: Matrix) -> Box:
    xs, ys = zip(*(matrix.transform((x, y)) for x in box[::2] for y in box[1::2]), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _shared(one: Box, other: Box) -> Box:
    return max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3])


def _shorter_side(box: Box) -> float:
    return min(box[2] - box[0], box[3] - box[1])
