"""Cells merged into rectangles, each a box of its own. Boxes touch, so the result is not one closed surface."""

import numpy as np

from rip_workers.kernels.jit import kernel
from rip_workers.relief.meshing.cell_mesh import cell_lines
from rip_workers.relief.model import Mesh, step_for

# A box's corner has the index x + 2y + 4z.
_SIDES = np.array([[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]])
_TRIANGLES = _SIDES[:, [0, 1, 2, 0, 2, 3]].reshape(12, 3)


@kernel
def _rectangles(free: np.ndarray) -> np.ndarray:
    """Covers the true cells of `free` with rectangles, and returns the left, right, bottom and top of each.

    Each in turn is made as wide and then as tall as it can be. `free` is cleared.
    """
    rows, columns = free.shape
    found = np.empty((free.sum(), 4), np.int32)
    count = 0
    for top in range(rows):
        for left in range(columns):
            if free[top, left]:
                right, bottom = left + 1, top + 1
                while right < columns and free[top, right]:
                    right += 1
                while bottom < rows and free[bottom, left:right].all():
                    bottom += 1
                free[top:bottom, left:right] = False
                found[count] = (left, right, rows - bottom, rows - top)
                count += 1
    return found[:count]


def mesh_boxes(bits: np.ndarray, size: tuple[float, float], levels: np.ndarray) -> Mesh:
    """Returns one filament's cells as boxes, layer by layer. `bits` is as for `mesh_cells`."""
    step = step_for(size)
    across, up = cell_lines(size[0], bits.shape[1], step), cell_lines(size[1], bits.shape[0], step)
    layers = []
    for layer in range(len(levels) - 1):
        found = _rectangles(bits >> layer & 1 == 1)
        x, y = across[found[:, [0, 1] * 4]], up[found[:, [2, 2, 3, 3] * 2]]
        layers.append(np.stack([x, y, np.broadcast_to(np.repeat(levels[layer : layer + 2], 4), x.shape)], axis=-1))
    corners = np.concatenate(layers).astype(np.float32)
    return Mesh(corners.reshape(-1, 3), (_TRIANGLES + 8 * np.arange(len(corners))[:, None, None]).reshape(-1, 3))
