"""One 3MF with a named, coloured part for each filament.

The standard makes parts as objects within an object. PrusaSlicer takes those for separate objects, and knows parts only
as ranges of one mesh's triangles, so the file can be written either way. Extruders are not in the standard: each family
of slicers reads them from a file of its own. Bambu Studio and OrcaSlicer read PrusaSlicer's too, if the name of the
application that wrote it holds that word. They read colour changes from none but their own whole projects.
"""

import html
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import BinaryIO

import numpy as np

from rip_workers.base.colours import to_hex
from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.files.stl import format_floats
from rip_workers.relief.heights.swaps import swaps_of
from rip_workers.relief.model import Mesh
from rip_workers.ticket import Ticket

_CHUNK = 32768
_ZIP64_FROM = 15_000_000  # triangles, whose text may pass 2 GB
_WHOLE = 2  # the id of the object that is built; 1 is the materials, and the parts follow
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_APPLICATION = '<metadata name="Application">Stochastic RIP, in the layout of PrusaSlicer</metadata>'
_SOLID = {"fill_density": "100%", "fill_pattern": "rectilinear"}
_TYPES = (
    '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>'
    '<Default Extension="config" ContentType="application/xml"/>'
    '<Default Extension="xml" ContentType="application/xml"/></Types>'
)
_RELATIONSHIPS = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    '<Relationship Target="/3D/3dmodel.model" Id="model" '
    'Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>'
)


def write(file: BinaryIO, meshes: Mapping[int, Mesh], palette: Palette, title: str, ticket: Ticket) -> None:
    """Writes `meshes`, which are by filament index, as one model, in the way that the ticket's slicer reads."""
    as_ranges, filaments = ticket.slicer == "prusa", palette.filaments
    title = _text(title)
    names = {index: _text(filaments[index].name) for index in meshes}
    texts = {"[Content_Types].xml": _TYPES, "_rels/.rels": _RELATIONSHIPS}
    settings = {"layer_height": f"{palette.layer_height:g}", **_SOLID} if ticket.is_one_solid else {}
    texts["Metadata/Slic3r_PE_model.config"] = _prusa_settings(meshes, names, as_ranges, settings)
    if ticket.relief_kind == "swaps" and ticket.is_one_solid:
        texts["Metadata/Prusa_Slicer_custom_gcode_per_print_z.xml"] = _colour_changes(palette)
    if not as_ranges:
        texts["Metadata/model_settings.config"] = _bambu_settings(names, title)
    materials = "".join(
        f'<base name="{_text(filament.name)}" displaycolor="{to_hex(filament.colour)}"/>' for filament in filaments
    )
    is_huge = sum(len(mesh.triangles) for mesh in meshes.values()) > _ZIP64_FROM
    # A member that is opened by name has a fixed date, so the bytes are the same on every run.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in texts.items():
            with archive.open(name, "w") as member:
                member.write((_XML + text).encode())
        with archive.open("3D/3dmodel.model", "w", force_zip64=is_huge) as member:
            member.write(
                f'{_XML}<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
                f'{_APPLICATION * as_ranges}<resources><basematerials id="1">{materials}</basematerials>\n'.encode()
            )
            member.writelines(_object(_WHOLE, title, meshes) if as_ranges else _assembly(meshes, names, title))
            member.write(b'</resources><build><item objectid="%d"/></build></model>\n' % _WHOLE)


def _text(text: str) -> str:
    """Escapes text for an XML attribute in double quotes.

    lib3mf refuses numeric references, so an apostrophe stays as it is.
    """
    allowed = re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "_", text)
    return html.escape(allowed, quote=False).replace('"', "&quot;")


def _part(filament: int) -> int:
    return _WHOLE + 1 + filament


def _assembly(meshes: Mapping[int, Mesh], names: Mapping[int, str], title: str) -> Iterator[bytes]:
    for index, mesh in meshes.items():
        yield from _object(_part(index), names[index], {index: mesh})
    parts = "".join(f'<component objectid="{_part(index)}"/>' for index in meshes)
    yield f'<object id="{_WHOLE}" type="model" name="{title}"><components>{parts}</components></object>\n'.encode()


def _object(number: int, name: str, meshes: Mapping[int, Mesh]) -> Iterator[bytes]:
    own = next(iter(meshes))
    yield f'<object id="{number}" type="model" name="{name}" pid="1" pindex="{own}"><mesh><vertices>\n'.encode()
    for mesh in meshes.values():
        for chunk in _chunks(mesh.vertices):
            yield b'<vertex x="%s" y="%s" z="%s"/>\n' * len(chunk) % format_floats(chunk)
    yield b"</vertices><triangles>\n"
    offset = 0
    for index, mesh in meshes.items():
        line = b'<triangle v1="%d" v2="%d" v3="%d"' + (b"" if index == own else b' pid="1" p1="%d"' % index) + b"/>\n"
        for chunk in _chunks(mesh.triangles):
            yield line * len(chunk) % tuple((chunk + offset).ravel().tolist())
        offset += len(mesh.vertices)
    yield b"</triangles></mesh></object>\n"


def _chunks(rows: np.ndarray) -> list[np.ndarray]:
    return np.split(rows, range(_CHUNK, len(rows), _CHUNK))


def _prusa_settings(
    meshes: Mapping[int, Mesh], names: Mapping[int, str], as_ranges: bool, settings: Mapping[str, str]
) -> str:
    objects: dict[int, str] = {}
    first = 0
    for index, mesh in meshes.items():
        number = _WHOLE if as_ranges else _part(index)
        objects[number] = objects.get(number, "") + (
            f'<volume firstid="{first}" lastid="{first + len(mesh.triangles) - 1}">'
            f'<metadata type="volume" key="name" value="{names[index]}"/>'
            f'<metadata type="volume" key="extruder" value="{index + 1}"/></volume>'
        )
        first += len(mesh.triangles) if as_ranges else 0
    own = "".join(f'<metadata type="object" key="{key}" value="{value}"/>' for key, value in settings.items())
    listed = "".join(f'<object id="{number}">{own}{volumes}</object>' for number, volumes in objects.items())
    return f"<config>{listed}</config>"


def _colour_changes(palette: Palette) -> str:
    codes = "".join(
        f'<code print_z="{swap.height_mm:g}" type="0" extruder="1" color="{swap.colour}" extra="" gcode="M600"/>'
        for swap in swaps_of(palette)
    )
    return f'<custom_gcodes_per_print_z>{codes}<mode value="SingleExtruder"/></custom_gcodes_per_print_z>'


def _bambu_settings(names: Mapping[int, str], title: str) -> str:
    parts = "".join(
        f'<part id="{_part(index)}" subtype="normal_part"><metadata key="name" value="{name}"/>'
        f'<metadata key="extruder" value="{index + 1}"/></part>'
        for index, name in names.items()
    )
    return f'<config><object id="{_WHOLE}"><metadata key="name" value="{title}"/>{parts}</object></config>'
