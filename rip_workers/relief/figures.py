"""A relief's figures for the report, and its preview."""

from typing import Any

import numpy as np

from rip_workers.base.samples import evenly_spread
from rip_workers.relief.cells.nearest import OPAQUE
from rip_workers.relief.colour.palette import EMPTY, Palette
from rip_workers.relief.colour.spaces import to_lab
from rip_workers.relief.model import Plan, Relief, step_for

PREVIEW_SIDE = 1200
_ERROR_SAMPLES = 2**16


def stack_areas(relief: Relief) -> np.ndarray:
    """Returns the mm² that each stack covers."""
    stack_map, count = relief.stack_map, len(relief.palette.stacks)
    if not isinstance(stack_map, Plan):
        return np.bincount(stack_map.ravel(), minlength=count) * (relief.size[0] * relief.size[1] / stack_map.size)
    (x0, y0), (x1, y1) = (stack_map.points * step_for(relief.size))[stack_map.borders].transpose(1, 2, 0)
    swept = (x0 * y1 - x1 * y0) / 2
    return np.bincount(stack_map.sides[:, 0], swept, count) - np.bincount(stack_map.sides[:, 1], swept, count)


def filament_changes(palette: Palette) -> int:
    """Returns the fewest filament changes that print every layer.

    A layer may begin with the filament that ended the one below.
    """
    changes = -1
    loaded: set[int] = set()  # any of these can be the last of the layers so far
    for layer in palette.columns.T:
        needed = set(layer[layer >= 0].tolist())
        if needed:
            carried = needed & loaded
            changes += len(needed) - bool(carried)
            loaded = needed - carried if len(carried) == 1 and len(needed) > 1 else needed
    return changes


def opaque_sample(rgba: np.ndarray, most: int) -> np.ndarray:
    """Returns up to `most` of a picture's opaque colours."""
    pixels = rgba.reshape(-1, 4)
    return pixels[evenly_spread(np.flatnonzero(pixels[:, 3] >= OPAQUE), most), :3]


def colour_error(rgba: np.ndarray, cells: np.ndarray, palette: Palette) -> dict[str, Any]:
    """Returns CIE 1976 differences between the picture and the expected colours, at evenly spread printed cells."""
    printed = np.flatnonzero((cells != EMPTY) & (rgba[..., 3] >= OPAQUE))
    if not len(printed):
        return {"mean": 0.0, "p95": 0.0}
    printed = evenly_spread(printed, _ERROR_SAMPLES)
    wanted = to_lab(rgba.reshape(-1, 4)[printed, :3])
    errors = np.sort(np.linalg.norm(wanted - to_lab(palette.colours)[cells.ravel()[printed]], axis=1))
    return {"mean": round(float(errors.mean()), 2), "p95": round(float(errors[len(errors) * 95 // 100]), 2)}


def sample_plan(
    plan: Plan, size: tuple[float, float], shape: tuple[int, ...], within: np.ndarray | float = 0.5
) -> np.ndarray:
    """Returns the plan's stack at one place in each cell of a grid of `shape`, top row first.

    `within` is that place, as a fraction of the cell.
    """
    rows, columns = shape
    ends = (plan.points * (np.array([columns, rows]) * step_for(size) / size) - within)[plan.borders]
    (x0, y0), (x1, y1) = ends.transpose(1, 2, 0)
    first, last = (np.ceil(y).clip(0, rows).astype(np.intp) for y in (np.minimum(y0, y1), np.maximum(y0, y1)))
    counts = last - first
    border = np.repeat(np.arange(len(counts)), counts)
    row = np.arange(len(border)) + (last - np.cumsum(counts))[border]
    x = x0[border] + (row - y0[border]) * (x1 - x0)[border] / (y1 - y0)[border]
    left, right = plan.sides.astype(np.int32).T
    changes = np.zeros((rows, columns + 1), np.int32)
    np.add.at(
        changes,
        (row, np.ceil(x).clip(0, columns).astype(np.intp)),
        np.where(y1 > y0, right - left, left - right)[border],
    )
    return changes.cumsum(axis=1, dtype=np.int32)[::-1, :-1]


def preview_picture(relief: Relief) -> np.ndarray:
    """Returns the expected colours as RGBA, clear where there is no material."""
    stack_map, longest = relief.stack_map, max(relief.size)
    if isinstance(stack_map, Plan):
        shape = tuple(max(1, round(PREVIEW_SIDE * side / longest)) for side in relief.size[::-1])
        cells = sample_plan(stack_map, relief.size, shape)
    else:
        # Whole pixels for each cell keep a dither free of moiré.
        side = max(stack_map.shape) * max(1, PREVIEW_SIDE // max(stack_map.shape))
        rows, columns = (max(1, round(side * length / longest)) for length in relief.size[::-1])
        cells = stack_map[np.arange(rows) * stack_map.shape[0] // rows][
            :, np.arange(columns) * stack_map.shape[1] // columns
        ]
    colours = np.pad(np.rint(relief.palette.colours), ((0, 0), (0, 1)), constant_values=255).astype(np.uint8)
    colours[EMPTY] = (255, 255, 255, 0)
    return colours.take(cells, axis=0)
