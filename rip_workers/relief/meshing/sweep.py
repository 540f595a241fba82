"""Exact triangulation of any region with straight borders, using all of its vertices and adding none.

Libraries drop vertices that lie on a straight line or fail where rings touch, and either would open the mesh.
"""

import numpy as np

from rip_workers.kernels.jit import kernel


def triangulate(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Returns anticlockwise triangles that fill the region inside `edges`, as indices of points.

    `points` are whole numbers, sorted by y and then x. Each edge has the region on its left.
    """
    low, high = edges.min(axis=1).astype(np.int64), edges.max(axis=1).astype(np.int64)
    order = low.argsort(kind="stable")
    return _sweep(points.astype(np.int64), low[order], high[order], np.unique(edges).astype(np.int64))


@kernel
def _turn(points: np.ndarray, first: int, second: int, third: int) -> int:
    """Returns twice the signed area of three points' triangle, which is positive for a turn to the left."""
    x, y = points[first, 0], points[first, 1]
    return (points[second, 0] - x) * (points[third, 1] - y) - (points[second, 1] - y) * (points[third, 0] - x)


@kernel
def _sweep(points: np.ndarray, low: np.ndarray, high: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Triangulates the region by sweeping a line upward. Each edge runs from point `low` to point `high`.

    `active` lists the edges on the line from the left, so those at even places begin the region. The vertices that see
    an edge from the side form a monotone polygon with it, and these polygons tile the region. Each edge keeps its
    polygon's unfinished vertices in a linked stack, from which convex ones are cut off.
    """
    triangles = np.empty((3 * len(low), 3), np.int32)
    active = np.empty(len(low), np.int64)
    top = np.arange(len(low))
    held, under = np.empty(4 * len(low), np.int64), np.full(4 * len(low), -1)
    held[: len(low)] = low
    nodes, count, live, begun = len(low), 0, 0, 0
    for vertex in vertices:
        first, beyond = 0, live
        while first < beyond:
            middle = (first + beyond) // 2
            if _turn(points, low[active[middle]], high[active[middle]], vertex) < 0:
                first = middle + 1
            else:
                beyond = middle
        while beyond < live and high[active[beyond]] == vertex:
            beyond += 1
        for place in range(first - first % 2, beyond + beyond % 2):
            edge, node = active[place], top[active[place]]
            while under[node] >= 0:
                before, tip = held[under[node]], held[node]
                left, right = (vertex, before) if place % 2 else (before, vertex)
                if _turn(points, left, tip, right) <= 0:
                    break
                triangles[count] = (left, tip, right)
                count += 1
                node = under[node]
            held[nodes], under[nodes], top[edge] = vertex, node, nodes
            nodes += 1
        new = 0
        while begun + new < len(low) and low[begun + new] == vertex:
            new += 1
        if new != beyond - first:
            active[first + new : live + first + new - beyond] = active[beyond:live].copy()
            live += first + new - beyond
        for place in range(first, first + new):
            while place > first and _turn(points, vertex, high[active[place - 1]], high[begun]) > 0:
                active[place] = active[place - 1]
                place -= 1
            active[place] = begun
            begun += 1
    return triangles[:count]
