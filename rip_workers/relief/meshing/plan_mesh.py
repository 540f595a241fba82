"""The closed surface of one filament over a plan: flat faces where it begins or ends, and walls along borders."""

import numpy as np

from rip_workers.relief.meshing.contacts import separate_contacts
from rip_workers.relief.meshing.sweep import triangulate
from rip_workers.relief.model import Mesh, Plan, step_for


def mesh_plan(plan: Plan, bits: np.ndarray, size: tuple[float, float], levels: np.ndarray) -> Mesh:
    """Returns the closed surface of one filament.

    `bits` has, for each stack, bit n set where layer n is this filament.
    """
    sides = bits[plan.sides].astype(np.int64)
    differs = sides[:, 0] != sides[:, 1]
    borders, sides = plan.borders[differs].astype(np.int64), sides[differs]
    count = len(plan.points)

    # A vertex is level * count + point. Where no flat face needs one, walls run on down to the vertex below.
    vertex = np.zeros((len(levels), count), np.int64)
    triangles = []
    for level in range(len(levels)):
        below, above = (sides << 1) >> level & 1, sides >> level & 1
        vertex[level] = vertex[level - 1]
        for facing, inside in ((1, below > above), (-1, above > below)):
            edges = _outline(borders, inside)
            vertex[level, edges] = level * count + edges
            triangles.append(level * count + triangulate(plan.points, edges)[:, ::facing].astype(np.int64))
    for layer in range(len(levels) - 1):
        edges = _outline(borders, sides >> layer & 1 == 1)
        (low_start, low_end), (high_start, high_end) = vertex[layer, edges.T], vertex[layer + 1, edges.T]
        triangles.append(np.column_stack([low_start, low_end, high_end])[low_end != high_end])
        triangles.append(np.column_stack([low_start, high_end, high_start])[low_start != high_start])

    used, corners = np.unique(np.concatenate(triangles).ravel(), return_inverse=True)
    step = step_for(size)
    vertices = np.column_stack([plan.points[used % count], levels[used // count].astype(np.float32) / step])
    vertices, corners = separate_contacts(vertices, corners)
    return Mesh((vertices * step).astype(np.float32), corners.reshape(-1, 3))


def _outline(borders: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Returns the borders with the region on one side only, turned to have it on their left."""
    left, right = inside.T
    return np.concatenate([borders[left & ~right], borders[right & ~left, ::-1]])
