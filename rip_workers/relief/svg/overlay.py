"""Converts an SVG to a plan. Flat shapes stay vectors, and cells are used where they differ from the rendered SVG."""

import numpy as np
import shapely
from scipy import ndimage

from rip_workers.base.notices import Notice
from rip_workers.raster import confined
from rip_workers.raster.areas import faces_between, inner_points
from rip_workers.raster.source import Source
from rip_workers.raster.svg.elements import affine
from rip_workers.raster.svg.in_child import prepare
from rip_workers.relief.cells.nearest import OPAQUE, nearest_stacks
from rip_workers.relief.colour.palette import EMPTY, Palette
from rip_workers.relief.figures import sample_plan
from rip_workers.relief.model import SNAP, Plan, step_for
from rip_workers.relief.outlines.faces import absorb_narrow, dissolve, plan_of
from rip_workers.relief.outlines.trace import cell_faces
from rip_workers.relief.svg.shapes import Paint, painted_faces
from rip_workers.ticket import Ticket

CURVE_TOLERANCE = 0.005  # mm
_SLIVER = 3  # plan units; what rounding leaves between shapes that were drawn to meet
_SAME, _SAME_AT_BORDERS = 8, 96  # of 255, between the shapes and the rendered picture
_SAMPLES = 4  # each way in a cell
_TURN = np.array([[0, -1, 1], [1, 0, 0], [0, 0, 1]])  # the unit square, a quarter turn clockwise with y down


def vector_plan(
    source: Source,
    ticket: Ticket,
    palette: Palette,
    size: tuple[float, float],
    *,
    rgba: np.ndarray,
    cells: np.ndarray,
    filler: int,
) -> Plan | None:
    """Returns the plan of an SVG; or None, after a warning, if nothing can stay a vector.

    `rgba` is the rendered picture and `cells` its stacks, which are used where the SVG is not made of flat shapes.
    The stack `filler` stands wherever nothing else does.
    """
    warn = source.warn
    unit = step_for(size) * SNAP
    width, height = np.rint(np.divide(size, unit))
    matrix = affine(width, -height, 0, height) @ affine(-1 if ticket.mirror else 1, 1, ticket.mirror)
    matrix = matrix @ np.linalg.matrix_power(_TURN, ticket.rotate // 90)
    work = painted_faces, matrix, max(CURVE_TOLERANCE / unit, 1)
    found = confined.call(source, "tracing the SVG's shapes", prepare.with_tree, *work)
    if isinstance(found, str):
        warn(Notice("rasterized", f"The whole SVG was rasterized, since {found}"))
        return None
    faces, paints, not_flat = found
    colours, is_flat = _composite(faces, paints, negative=ticket.negative)
    straight = np.rint(colours[:, :3] * 255 / np.maximum(colours[:, 3:], 1e-9)).astype(np.uint8)
    stacks = np.where(colours[:, 3] >= OPAQUE - 0.5, nearest_stacks(straight, palette, ticket.stack_match), EMPTY)

    shaded, differs, at_border = _compare(plan_of(faces, np.arange(len(faces))), colours, is_flat, rgba, size)
    # Differences that lie only along borders and have no known cause are ignored: the renderer approximates curves.
    if (differs & ~at_border).any() or (differs.any() and not_flat) or not is_flat.all():
        differs = ndimage.maximum_filter(differs, 5)
        what = ", ".join(sorted(not_flat)) or "effects"
        warn(Notice("rasterized", f"Parts of the SVG were rasterized, since they are not flat shapes: {what}"))
        cells = _without_halos(cells, shaded, at_border & ~differs)
        cells = np.where(ndimage.maximum_filter(shaded | differs, 5), cells, EMPTY)
        faces, stacks = _patch(*dissolve(faces, np.where(is_flat, stacks, -1)), cells, differs, size, ticket)
    faces, stacks = absorb_narrow(faces, stacks, _SLIVER, fill_gaps=True)
    if ticket.min_detail:
        faces, stacks = absorb_narrow(faces, stacks, ticket.min_detail / unit - _SLIVER, fill_gaps=False)
    if filler:
        pieces = faces_between(shapely.boundary(np.append(faces, shapely.box(0, 0, width, height))))
        face, piece = shapely.STRtree(shapely.points(inner_points(pieces))).query(faces, "intersects")
        found = np.full(len(pieces), filler)
        found[piece] = np.where(stacks[face] == EMPTY, filler, stacks[face])
        faces, stacks = pieces, found
    return plan_of(faces, stacks)


def _composite(faces: np.ndarray, paints: list[Paint], *, negative: bool) -> tuple[np.ndarray, np.ndarray]:
    """Returns each face's RGBA, multiplied by its alpha, and whether that colour holds for all of it."""
    colours, is_flat = np.zeros((len(faces), 4)), np.ones(len(faces), bool)
    points = shapely.STRtree(shapely.points(inner_points(faces)))
    for area, colour in paints:
        under = points.query(area, "intersects")
        if colour is None:
            is_flat[under] = False
        else:
            colours[under] += (np.array([*colour[:3], 255]) - colours[under]) * colour[3]
            is_flat[under] |= colour[3] == 1
    if negative:
        colours[:, :3] = colours[:, 3:] - colours[:, :3]
    return colours, is_flat


def _compare(
    plan: Plan, colours: np.ndarray, is_flat: np.ndarray, rgba: np.ndarray, size: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns three masks of cells: not flat, drawn otherwise by the renderer, and near a border.

    Comparing with the renderer finds text, images and every effect, whether or not this reader knows of it.
    """
    shape = rgba.shape[:2]
    expected, shaded = np.zeros(rgba.shape, np.float32), np.zeros(shape, bool)
    shares = (colours / _SAMPLES**2).astype(np.float32)
    for index in range(_SAMPLES**2):
        # No two samples share a row or a column, which resolves horizontal and vertical edges better.
        within = (np.array([index, index % _SAMPLES * _SAMPLES + index // _SAMPLES]) + 0.5) / _SAMPLES**2
        faces = sample_plan(plan, size, shape, within)
        expected += shares.take(faces, axis=0)
        shaded |= ~is_flat[faces]
    lines = shapely.linestrings(plan.points[plan.borders] * (np.array(shape[::-1]) * step_for(size) / size))
    x, y = shapely.get_coordinates(shapely.segmentize(lines, 0.5)).astype(int).T
    at_border = np.zeros(shape, bool)
    at_border[::-1][y.clip(0, shape[0] - 1), x.clip(0, shape[1] - 1)] = True
    at_border = ndimage.maximum_filter(at_border, 3)
    rendered = rgba.astype(np.float32)
    rendered[..., :3] *= rendered[..., 3:] / 255
    differs = np.abs(rendered - expected).max(axis=2) > np.where(at_border, _SAME_AT_BORDERS, _SAME)
    return shaded, differs & ~shaded, at_border


def _without_halos(cells: np.ndarray, shaded: np.ndarray, blended: np.ndarray) -> np.ndarray:
    """Returns the cells with those at a gradient's outline replaced by the nearest cell further in.

    At the outline the renderer mixes in the neighbour's colour, which would print as a halo.
    """
    if not (shaded & ~blended).any():
        return cells
    distance, nearest = ndimage.distance_transform_edt(blended | ~shaded, return_indices=True)
    return np.where(blended & (distance <= 5), cells[tuple(nearest)], cells)


def _patch(
    faces: np.ndarray,
    stacks: np.ndarray,
    cells: np.ndarray,
    differs: np.ndarray,
    size: tuple[float, float],
    ticket: Ticket,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the faces and their stacks, with the parts that cannot stay vectors taken from `cells`.

    These are the faces whose stack is -1, and all that lies in the cells of `differs`.
    """
    layers = [
        (faces, stacks),
        cell_faces(cells, size, ticket.min_detail, smooth=ticket.mesh_outlines == "traced"),
        cell_faces(differs, size, 0, smooth=False),
    ]
    pieces = faces_between(shapely.boundary(np.concatenate([polygons for polygons, _ in layers])))
    points = shapely.STRtree(shapely.points(inner_points(pieces)))
    vector, raster, is_raster = found = np.zeros((len(layers), len(pieces)), np.int32)
    for values, (polygons, labels) in zip(found, layers, strict=True):
        polygon, piece = points.query(polygons, "intersects")
        values[piece] = labels[polygon]
    return pieces, np.where((vector < 0) | (is_raster > 0), raster, vector)
