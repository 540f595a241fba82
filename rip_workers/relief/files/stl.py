"""STL files, binary and ASCII."""

import re
import unicodedata
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.model import Mesh
from rip_workers.ticket import Ticket

_CHUNK = 8192
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_FACET = b"facet normal %s %s %s\nouter loop\n" + b"vertex %s %s %s\n" * 3 + b"endloop\nendfacet\n"
_KEYWORDS = re.compile(rb"solid|facet|normal|vertex|loop", re.IGNORECASE)


def write(file: BinaryIO, meshes: Mapping[int, Mesh], palette: Palette, title: str, ticket: Ticket) -> None:
    """Writes the one filament that an STL holds."""
    ((filament, mesh),) = meshes.items()
    write_stl(file, mesh, palette.filaments[filament].name, as_text=ticket.ascii_stl)


def write_stl(file: BinaryIO, mesh: Mesh, name: str, *, as_text: bool) -> None:
    # Keywords in the name are broken up, since readers look for them even there and in a binary file's header.
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore")
    label = _KEYWORDS.sub(lambda word: word[0][:1] + b"_" + word[0][1:], re.sub(rb"[^\w-]+", b"_", plain))[:60]
    if as_text:
        file.write(b"solid %s\n" % label)
    else:
        file.write((b"Stochastic RIP: " + label).ljust(80) + len(mesh.triangles).to_bytes(4, "little"))
    for start in range(0, len(mesh.triangles), _CHUNK):
        corners = mesh.vertices.take(mesh.triangles[start : start + _CHUNK], axis=0)
        records = np.zeros(len(corners), _RECORD)
        records["normal"], records["corners"] = _normals(corners), corners
        if as_text:
            numbers = np.column_stack([records["normal"], corners.reshape(-1, 9)])
            file.write(_FACET * len(corners) % format_floats(numbers))
        else:
            file.write(records.data)
    if as_text:
        file.write(b"endsolid %s\n" % label)


def format_floats(numbers: np.ndarray) -> tuple[bytes, ...]:
    """Returns each float32 as the shortest text that reads back unchanged."""
    distinct, index = np.unique(numbers.ravel(), return_inverse=True)
    texts = [np.format_float_positional(number, trim="-").encode() for number in distinct]
    return tuple(np.array(texts, object)[index])


def _normals(corners: np.ndarray) -> np.ndarray:
    first, second, third = corners.transpose(1, 2, 0).astype(float, order="C")
    (ux, uy, uz), (vx, vy, vz) = second - first, third - first
    normals = np.array([uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx])
    return (normals / np.maximum(np.sqrt((normals**2).sum(axis=0)), 1e-300) + 0.0).T  # adding 0 turns -0 into 0
