"""Turns the shapes that a PDF or an SVG marks for cutting into cut paths. An outlined stroke becomes one line again."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.page import CutPath
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray

Points = tuple[tuple[float, float], ...]  # in millimetres on the plate


class CutShape(NamedTuple):
    name: str
    lines: list[Points]  # one that is closed ends on its first point
    fill_rule: str | None  # nonzero or evenodd; None if it is not filled


def distinct(points: Iterable[Sequence[float]]) -> Points:
    """Returns the points rounded to 0.0001 mm, without any that repeats the one before."""
    rounded = [(round(x, 4), round(y, 4)) for x, y in points]
    return tuple(point for point, last in zip(rounded, [None, *rounded], strict=False) if point != last)


def touches_page(lines: list[Points], *corners: "Sequence[float] | ndarray") -> bool:
    """Whether some lines lie on the page with these opposite corners, and not wholly beside it."""
    points = [point for line in lines for point in line]
    return bool(points) and all(
        min(own) <= max(edges) + 1 and max(own) >= min(edges) - 1
        for own, edges in zip(zip(*points, strict=True), zip(*corners, strict=True), strict=True)
    )


def cut_lines(shapes: list[CutShape], scale: float, page: int, source: Source) -> list[CutPath]:
    """Returns each path once. `scale` is the page's size on the plate over its size in the file."""
    paths: list[CutPath] = []
    replaced: set[CutPath] = set()  # a file may fill a shape, and then stroke it too
    for name, lines, fill_rule in shapes:
        middles = None
        if fill_rule and all(line[0] == line[-1] for line in lines):
            from rip_workers.raster.centre_lines import without_outlined_strokes  # shapely is slow to load

            middles = without_outlined_strokes(lines, fill_rule, scale)
        if middles:
            own = [CutPath(name, distinct(line.tolist())) for line in middles]
            replaced |= {CutPath(name, line) for line in lines}.difference(own)
            paths += own
            text = (
                f"the cut {excerpt(name)!r} is drawn as a thin filled shape, so it is cut once, along its middle; "
                "draw it as a stroke with no fill to have it cut just as it is"
            )
            source.warn(Notice("cut_changed", text, page=page))
        else:
            paths += [CutPath(name, line) for line in lines]
    return [path for path in dict.fromkeys(paths) if path not in replaced and len(path.points) > 1]
