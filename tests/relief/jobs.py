"""Running a relief job as the queue does, and judging its files with outside readers."""

import dataclasses
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import manifold3d
import numpy as np
import trimesh
from PIL import Image

from rip_workers.base.limits import Limits
from rip_workers.raster.source import Source
from rip_workers.relief import make
from rip_workers.relief.artwork import read_artwork
from rip_workers.relief.model import Relief
from rip_workers.ticket import Ticket

CYAN, MAGENTA, YELLOW, WHITE = (0, 255, 255, 255), (255, 0, 255, 255), (255, 255, 0, 255), (255, 255, 255, 255)
CLEAR = (0, 0, 0, 0)
EXAMPLE = Path(__file__).parents[2] / "examples" / "filaments.toml"


@dataclass
class Result:
    relief: Relief
    files: list[Path]
    report: dict
    warnings: list[str]

    @property
    def stls(self):
        return {part["name"]: self.files[0].with_name(part["file"]) for part in self.report["filaments"]}

    @property
    def solids(self):
        return {name: trimesh.load_mesh(path) for name, path in self.stls.items()}

    @property
    def preview(self):
        return np.asarray(Image.open(self.files[-1]))


def run(parent, artwork, limits=None, **keys):
    """`artwork` is RGBA pixels, the text of an SVG, or a path."""
    folder = Path(tempfile.mkdtemp(dir=parent))
    path = artwork if isinstance(artwork, Path) else folder / "artwork"
    if isinstance(artwork, str):
        path.write_text(artwork)
    elif not isinstance(artwork, Path):
        Image.fromarray(np.array(artwork, np.uint8)).save(path, "PNG")
    ticket, warnings = Ticket(**Ticket(**{"format": "stl", **keys}).model_dump(mode="json")), []
    (scratch := folder / "scratch").mkdir()
    relief = read_artwork(Source.of(path, ticket, limits or Limits(), scratch, warnings.append), ticket)
    relief = Relief.from_bytes(relief.to_bytes())
    meshes = {filament: make.mesh(relief, filament, ticket) for filament in reversed(make.parts(relief, ticket))}
    files = make.write(relief, meshes, ticket, ticket.file_format, folder=folder, stem="art")
    texts = [notice.text for notice in warnings]
    return Result(relief, files, dataclasses.asdict(make.summary(relief, meshes, ticket, stem="art")), texts)


def besides_advice(warnings):
    """Leaves out the advice on loose pieces and missing colours, which random artwork always earns."""
    return [text for text in warnings if "loose pieces" not in text and "cannot make" not in text]


def assert_manifold(solid):
    """`solid` has had its equal vertices merged."""
    assert solid.is_watertight and solid.is_winding_consistent and solid.volume > 0
    assert solid.area_faces.min() > 0
    # Round each vertex the triangles must form one fan, or two sheets meet in a point.
    corners = np.arange(solid.faces.size)
    following = corners + np.where(corners % 3 == 2, -2, 1)
    start, end = solid.faces.ravel(), solid.faces.ravel()[following]
    keys = start * len(solid.vertices) + end
    order = keys.argsort()
    twins = order[np.searchsorted(keys[order], end * len(solid.vertices) + start)]
    fans = trimesh.graph.connected_component_labels(np.column_stack([corners, following[twins]]), len(corners))
    assert fans.max() + 1 == len(solid.vertices)


def assert_admesh_repairs_nothing(path):
    text = subprocess.run(["admesh", path], capture_output=True, check=True).stdout.decode(errors="replace")
    faults = "Total disconnected facets|Degenerate facets|Edges fixed|Facets (?:removed|added|reversed)|Backwards edges"
    assert re.findall(rf"(?:{faults}|Normals fixed) +: +(\d+)", text) == ["0"] * 8, text
    return float(re.search(r"Volume +: +(\S+)", text)[1])


def as_manifold(solid):
    return manifold3d.Manifold(manifold3d.Mesh64(np.array(solid.vertices), np.array(solid.faces, np.uint64)))


def assert_printable(result, *, overlap=0.0):
    """Each solid is sound and has the reported volume; together they neither overlap nor float."""
    solids = result.solids
    for part in result.report["filaments"]:
        solid = solids[part["name"]]
        assert_manifold(solid)
        assert len(solid.faces) == part["triangles"]
        for volume in (solid.volume, assert_admesh_repairs_nothing(result.stls[part["name"]])):
            assert np.isclose(volume, part["volume_mm3"], rtol=1e-3, atol=1e-3)
    bodies = [as_manifold(solid) for solid in solids.values()]
    under = None
    levels = result.relief.palette.levels
    for height in (levels[:-1] + levels[1:]) / 2:
        slices = [body.slice(height) for body in bodies]
        layer = manifold3d.CrossSection.batch_boolean(slices, manifold3d.OpType.Add)
        assert sum(part.area() for part in slices) - layer.area() <= (overlap + 1e-9) * layer.area()
        assert under is None or (layer - under).area() <= 1e-3 * layer.area()
        under = layer


def filaments_at(result, x, y):
    """The names of the filaments over a point in mm, from the bed up, by slicing the files."""
    spot = manifold3d.CrossSection.square((0.01, 0.01), center=True).translate((x, y))
    bodies = {name: as_manifold(solid) for name, solid in result.solids.items()}
    levels = result.relief.palette.levels
    heights = (levels[:-1] + levels[1:]) / 2
    return [name for z in heights for name, body in bodies.items() if (body.slice(z) ^ spot).area() > 5e-5]
