"""The closed surface of one filament's cells, with vertices only at its corners.

Cells that touch along an edge or at a corner would make a surface that is not a manifold. So a seam one step wide (the
last digit of a float32) is put between all rows and columns, and a seam holds material only where all the cells beside
it do. Left and right walls then never share an x, nor front and back walls a y, and no such contact is left. Seams
inside the solid leave no trace, and the solid only ever shrinks, so filaments cannot overlap.
"""

import numpy as np

from rip_workers.relief.model import Mesh, step_for

# For the faces across each axis: the axis that their rows run along, and the one that counts the rows.
_PLANES = {0: (1, 2), 1: (0, 2), 2: (0, 1)}


def _corner_tables() -> tuple[np.ndarray, dict[tuple[int, int], np.ndarray]]:
    """Returns two tables by a point's pattern: whether it is a corner, and which quarters round it are faces.

    A pattern has bit x + 2y + 4z set for each of the eight cells round the point that holds material. The second table
    is given for each axis and direction that a face can have, and a quarter is its bit along + 2 * row.
    """
    cubes = (np.arange(256)[:, None] >> np.arange(8) & 1).reshape(256, 2, 2, 2).transpose(0, 3, 2, 1)
    is_corner = np.ones(256, bool)
    quarters = {}
    for axis, (along, across) in _PLANES.items():
        low, high = cubes.transpose(axis + 1, 0, across + 1, along + 1).reshape(2, 256, 4)
        is_corner &= (low != high).any(axis=1)
        for sign in (1, -1):
            quarters[axis, sign] = (((low - high) == sign) @ (1, 2, 4, 8)).astype(np.uint8)
    return is_corner, quarters


_IS_CORNER, _QUARTERS = _corner_tables()
_HALF_TURN = np.array([int(f"{quarters:04b}"[::-1], 2) for quarters in range(16)], np.uint8)


def cell_lines(length: float, count: int, step: float) -> np.ndarray:
    """Returns where the cells along one side begin and end, in mm."""
    return np.rint(np.linspace(0, length / step, count + 1)) * step


def mesh_cells(bits: np.ndarray, size: tuple[float, float], levels: np.ndarray) -> Mesh:
    """Returns the closed surface of one filament's cells.

    `bits` has bit n set where a cell has material in layer n. Its first row is the picture's top, which is the model's
    far side.
    """
    corners, patterns = _corners(_with_seams(bits[::-1]), len(levels))
    triangles = []
    for (axis, sign), table in _QUARTERS.items():
        quarters = table[patterns]
        used = np.flatnonzero(quarters)
        if not len(used):
            continue
        plane, along, row = (corners[index][used] for index in (axis, *_PLANES[axis]))
        from_left = _triangulate(plane, along, row, quarters[used])
        from_right = _triangulate(plane, along.max() - along, row.max() - row, _HALF_TURN[quarters[used]])
        found = used.astype(np.int32)[np.concatenate([from_left, from_right])]
        triangles.append(found if (sign > 0) != (axis == 1) else found[:, ::-1])
    step = step_for(size)
    places = []
    for length, count in zip(size, bits.shape[::-1], strict=True):
        lines = np.repeat(cell_lines(length, count, step), 2)[1:-1]
        lines[2::2] += step
        places.append(lines)
    vertices = [lines.astype(np.float32)[index] for lines, index in zip([*places, levels], corners, strict=True)]
    return Mesh(np.column_stack(vertices), np.concatenate(triangles))


def _with_seams(bits: np.ndarray) -> np.ndarray:
    """Returns a grid twice as fine, with the cells at odd indices, seams between them, and an empty rim."""
    fine = np.zeros((2 * bits.shape[0] + 1, 2 * bits.shape[1] + 1), bits.dtype)
    fine[1::2, 1::2] = bits
    fine[1::2, 2:-1:2] = bits[:, :-1] & bits[:, 1:]
    fine[2:-1:2] = fine[1:-2:2] & fine[3::2]
    return fine


def _corners(fine: np.ndarray, levels: int) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Returns the x, y and level of each corner of the solid, and its pattern."""
    changes_in_x, changes_in_y = fine[:, :-1] != fine[:, 1:], fine[:-1] != fine[1:]
    turns = (changes_in_x[:-1] | changes_in_x[1:]) & (changes_in_y[:, :-1] | changes_in_y[:, 1:])
    y, x = np.divmod(np.flatnonzero(turns), turns.shape[1])
    around = [fine[y + quarter // 2, x + quarter % 2] for quarter in range(4)]
    layers = np.zeros((levels + 1, len(x)), np.uint8)
    for layer in range(levels - 1):
        for quarter, bits in enumerate(around):
            layers[layer + 1] |= (bits >> layer & 1).astype(np.uint8) << quarter
    patterns = layers[:-1] | layers[1:] << 4
    level, point = np.nonzero(_IS_CORNER[patterns])
    return (x[point], y[point], level), patterns[level, point]


def _triangulate(plane: np.ndarray, along: np.ndarray, row: np.ndarray, quarters: np.ndarray) -> np.ndarray:
    """Returns the triangles that belong to the left edges of flat faces.

    The other triangles come from the same faces turned half round. Each corner looks left along the row that begins at
    it. An edge and the corners that see it form a polygon that is monotone by rows, and these polygons and their turned
    twins tile the faces. In such a polygon, each corner makes a triangle with the closest corners before and after it
    that are nearer to the edge.
    """
    width, rows = along.max() + 1, row.max() + 1
    is_start, is_end = quarters & 0b1100 == 0b1000, quarters & 0b0011 == 0b0010
    by_column = (plane * width + along) * rows + row
    starts, ends = (found[by_column[found].argsort()] for found in map(np.flatnonzero, (is_start, is_end)))
    lengths = row[ends] - row[starts]
    edges = np.repeat(np.arange(len(starts)), lengths)
    by_row = (plane * rows + row) * width + along
    crossings = (by_row[starts] - (np.cumsum(lengths) - lengths) * width)[edges] + np.arange(len(edges)) * width
    order = crossings.argsort()
    visible_corners = np.flatnonzero(quarters & 0b0100)
    visible_corners = visible_corners[by_row[visible_corners].argsort()]
    seen = edges[order[np.searchsorted(crossings[order], by_row[visible_corners]) - 1]]
    numbers = np.arange(len(starts))
    chain = np.concatenate([starts, visible_corners, ends])
    order = (np.concatenate([numbers, seen, numbers]) * len(chain) + np.arange(len(chain))).argsort()
    chain = chain[order]
    tips = np.flatnonzero((order >= len(starts)) & (order < len(starts) + len(visible_corners)))
    reach = along[chain]
    before, after = _nearer(reach, tips, -1, np.greater), _nearer(reach, tips, 1, np.greater_equal)
    return np.column_stack([chain[before], chain[tips], chain[after]])


def _nearer(reach: np.ndarray, tips: np.ndarray, direction: int, passes: np.ufunc) -> np.ndarray:
    """Returns, for each tip, the first index in that direction whose corner is nearer to the edge.

    `passes` says which corners to skip, and so settles ties. The search jumps along pointers that earlier rounds left.
    """
    pointers = np.arange(len(reach)) + direction
    moving = tips
    while len(moving := moving[passes(reach[pointers[moving]], reach[moving])]):
        pointers[moving] = pointers[pointers[moving]]
    return pointers[tips]
