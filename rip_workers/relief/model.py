"""The data that the stages exchange: the relief, and one filament's mesh."""

import io
import json
import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.relief.colour.filaments import parse_filament
from rip_workers.relief.colour.palette import EMPTY, Palette

SNAP = 64  # the grid of a plan's points, in steps; it leaves room to separate corners that touch


def step_for(size: tuple[float, float]) -> float:
    """Returns the step, the unit of x and y, in mm for a model of this size.

    It is a power of two, so that float32 holds every multiple on the model exactly.
    """
    return 2.0 ** max(-16, math.frexp(max(size) * 1.001)[1] - 24)


@dataclass(frozen=True, eq=False)
class Plan:
    """A map of stacks with straight borders, y up. Borders meet only at their ends."""

    points: np.ndarray  # (n, 2) in steps, multiples of SNAP
    borders: np.ndarray  # (n, 2) indices of points
    sides: np.ndarray  # (n, 2) the stacks to the left and to the right


@dataclass(frozen=True, eq=False)
class Relief:
    """A map of the stack at each place. The palette holds only the empty stack and those in use."""

    palette: Palette
    size: tuple[float, float]  # mm
    stack_map: np.ndarray | Plan  # an array has one stack for each cell, top row first
    notes: dict[str, Any]  # for the report

    @property
    def filaments_used(self) -> list[int]:
        columns = self.palette.columns
        return np.flatnonzero(np.bincount(columns[columns >= 0])).tolist()

    def to_bytes(self) -> bytes:
        palette = self.palette
        head = {
            "filaments": [filament.as_json() for filament in palette.filaments],
            "palette": [palette.layer_height, palette.base_height, palette.base_filament, palette.model],
            "size": self.size,
            "notes": self.notes,
        }
        stack_map = vars(self.stack_map).values() if isinstance(self.stack_map, Plan) else [self.stack_map]
        return _pack(np.frombuffer(json.dumps(head).encode(), np.uint8), palette.stacks, palette.colours, *stack_map)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Relief":
        text, stacks, colours, *stack_map = _unpack(data)
        head = json.loads(text.tobytes())
        filaments = tuple(parse_filament(entry, "relief") for entry in head["filaments"])
        return cls(
            Palette(filaments, stacks, colours, *head["palette"]),
            tuple(head["size"]),
            Plan(*stack_map) if len(stack_map) == len(fields(Plan)) else stack_map[0],
            head["notes"],
        )


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: np.ndarray  # (n, 3) float32, mm
    triangles: np.ndarray  # (n, 3) int32, anticlockwise from outside

    def to_bytes(self) -> bytes:
        return _pack(self.vertices.astype(np.float32, copy=False), self.triangles.astype(np.int32, copy=False))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Mesh":
        return cls(*_unpack(data))


def make_relief(
    palette: Palette, size: tuple[float, float], stack_map: np.ndarray | Plan, notes: dict[str, Any]
) -> Relief:
    """Returns a relief whose palette is cut down to the stacks in use, with `stack_map` renumbered to match.

    Raises InputError if there is nothing to print.
    """
    stacks = stack_map.sides if isinstance(stack_map, Plan) else stack_map
    used = np.zeros(len(palette.stacks), bool)
    used[stacks] = used[EMPTY] = True
    if used.sum() == 1:
        raise InputError(keyed("nothing to print: the artwork is transparent or finer than {min_detail}; check both"))
    stacks = (np.cumsum(used) - 1).astype(np.min_scalar_type(used.sum()))[stacks]
    stack_map = replace(stack_map, sides=stacks) if isinstance(stack_map, Plan) else stacks
    return Relief(palette.only(np.flatnonzero(used)), size, stack_map, notes)


def _pack(*arrays: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    for array in arrays:
        np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _unpack(data: bytes) -> list[np.ndarray]:
    buffer = io.BytesIO(data)
    arrays = []
    while buffer.tell() < len(data):
        arrays.append(np.load(buffer, allow_pickle=False))
    return arrays
