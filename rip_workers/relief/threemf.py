"""One 3MF with a named, coloured part for each filament."""

import zipfile
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import BinaryIO

from rip_workers.relief.colours import to_hex
from rip_workers.relief.filaments import Filament
from rip_workers.relief.model import Mesh
from rip_workers.relief.stl import spelled

_CHUNK = 32768
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_TYPES = (
    '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>'
    '<Default Extension="config" ContentType="application/xml"/></Types>'
)
_RELATIONSHIPS = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    '<Relationship Target="/3D/3dmodel.model" Id="model" '
    'Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>'
)


def write_3mf(file: BinaryIO, meshes: Mapping[int, Mesh], filaments: Sequence[Filament], title: str) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in {"[Content_Types].xml": _TYPES, "_rels/.rels": _RELATIONSHIPS}.items():
            with archive.open(name, "w") as member:
                member.write((_XML + text).encode())
        with archive.open("3D/3dmodel.model", "w") as member:
            member.writelines(_model(meshes, filaments, title))


def _model(meshes: Mapping[int, Mesh], filaments: Sequence[Filament], title: str) -> Iterator[bytes]:
    materials = "".join(f'<base name="{escape(f.name)}" displaycolor="{to_hex(f.colour)}"/>' for f in filaments)
    yield (
        f'{_XML}<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
        f'<resources><basematerials id="1">{materials}</basematerials>\n'
    ).encode()
    for index, mesh in meshes.items():
        name = escape(filaments[index].name)
        yield f'<object id="{index + 3}" type="model" name="{name}" pid="1" pindex="{index}"><mesh><vertices>'.encode()
        yield b'<vertex x="%s" y="%s" z="%s"/>\n' * len(mesh.vertices) % spelled(mesh.vertices)
        yield b"</vertices><triangles>"
        yield b'<triangle v1="%d" v2="%d" v3="%d"/>\n' * len(mesh.triangles) % tuple(mesh.triangles.ravel().tolist())
        yield b"</triangles></mesh></object>"
    parts = "".join(f'<component objectid="{index + 3}"/>' for index in meshes)
    yield f'<object id="2" type="model" name="{escape(title)}"><components>{parts}</components></object>'.encode()
    yield b'</resources><build><item objectid="2"/></build></model>'
