import json

import numpy as np
import pytest
import trimesh
import typer
from PIL import Image
from scipy import ndimage
from typer.testing import CliRunner

from rip_api.cli import calibrate_relief
from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.limits import Limits
from rip_workers.relief.colour.spaces import from_linear, to_linear
from rip_workers.relief.measure.grid import read_key, write_grid
from rip_workers.relief.measure.patches import measure_palette
from rip_workers.ticket import Ticket
from tests.relief.jobs import EXAMPLE, Result, assert_manifold, filaments_at, run

SKEWED = [(90, 60), (760, 110), (720, 740), (50, 690)]
PERSPECTIVE = [(170, 120), (660, 90), (790, 760), (20, 700)]


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    return write_grid(Ticket(), folder=tmp_path_factory.mktemp("grid"), warn=pytest.fail)


def as_printed(colours):
    """Real filaments are duller than their nominal colours, and mix with each other."""
    return 20 + colours @ np.array([[0.7, 0.1, 0.05], [0.1, 0.65, 0.1], [0.05, 0.1, 0.65]])


def photograph(files, path, corners, *, ground=60, shade=0.0, cast=(1, 1, 1), flaw=False):
    picture = as_printed(np.asarray(Image.open(files[-2]))[..., :3]).astype(np.float32)
    rows, columns = picture.shape[:2]
    if flaw:
        picture[rows // 2 :, columns // 2 - 5 : columns // 2 + 5][:100] = 0
    equations = []
    for (x, y), (u, v) in zip(corners, [(0, 0), (columns, 0), (columns, rows), (0, rows)], strict=True):
        equations += [(x, y, 1, 0, 0, 0, -u * x, -u * y, u), (0, 0, 0, x, y, 1, -v * x, -v * y, v)]
    view = np.linalg.solve(np.array(equations)[:, :8], np.array(equations)[:, 8]).tolist()
    flat = Image.fromarray(picture.round().astype(np.uint8))
    skewed = flat.transform((820, 800), Image.Transform.PERSPECTIVE, view, fillcolor=(ground,) * 3)
    picture = ndimage.gaussian_filter(np.asarray(skewed, np.float32), (1.2, 1.2, 0))
    picture = from_linear(to_linear(picture) * np.linspace(1, 1 - shade, 820)[:, None] * cast)
    picture += np.random.default_rng(0).normal(0, 3, picture.shape)
    Image.fromarray(picture.clip(0, 255).astype(np.uint8)).save(path, quality=90)
    return path


def measured(scan, key, warn=pytest.fail, **options):
    return measure_palette(scan, key, limits=Limits(), scratch=scan.parent, warn=warn, **options)


def test_the_grid_holds_each_stack_where_its_key_says(printed):
    key = json.loads(printed[-1].read_text())
    names = [filament["name"] for filament in key["filaments"]]
    assert len(key["stacks"]) == 340
    for path in printed[:4]:
        assert_manifold(trimesh.load_mesh(path))
    report = {"filaments": [{"name": name, "file": f"stacks_{name}.stl"} for name in names]}
    result = Result(read_key(printed[-1]), printed, report, [])
    for index in (0, 7, 57, 198, 339):
        row, column = divmod(index, key["patches_in_a_row"])
        found = filaments_at(result, 14 + 6 * column + 3, 136 - 14 - 6 * row - 3)
        assert found == [names[number - 1] for number in key["stacks"][index]["layers"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("corners", "options"),
    [
        (SKEWED, {"ground": 255}),
        (PERSPECTIVE, {"shade": 0.5}),
        (PERSPECTIVE[2:] + PERSPECTIVE[:2], {"ground": 0}),
        (SKEWED[::-1], {}),
        ([(400, 20), (790, 390), (420, 780), (30, 410)], {}),
    ],
    ids=["skewed", "unevenly lit", "upside down", "mirrored", "diagonal"],
)
def test_a_picture_at_any_angle_gives_the_printed_colours(printed, tmp_path, corners, options):
    palette = measured(photograph(printed, tmp_path / "scan.jpg", corners, **options), printed[-1])
    assert np.abs(palette.colours - as_printed(read_key(printed[-1]).palette.colours))[1:].max() < 7


def test_balance_undoes_exposure_and_a_colour_cast(printed, tmp_path):
    plain, tinted = (
        measured(photograph(printed, tmp_path / "scan.png", SKEWED, cast=cast), printed[-1], balance=True).colours
        for cast in ((1, 1, 1), (0.7, 0.6, 0.4))
    )
    assert np.abs(plain - tinted).max() < 5


def test_a_flaw_gives_a_warning(printed, tmp_path):
    warnings = []
    measured(photograph(printed, tmp_path / "scan.png", SKEWED, flaw=True), printed[-1], warnings.append)
    assert "are uneven" in warnings[0].text and "column 10" in warnings[0].text


def test_a_picture_without_the_whole_grid_is_refused(printed, tmp_path):
    with pytest.raises(InputError, match="found 3 of the grid's 4 corner targets"):
        measured(photograph(printed, tmp_path / "scan.png", [(-90, -90), *SKEWED[1:]]), printed[-1])
    Image.new("RGB", (1, 1)).save(tmp_path / "blank.png")
    with pytest.raises(InputError, match="found 0"):
        measured(tmp_path / "blank.png", printed[-1])


@pytest.mark.parametrize("keys", [{"layer_height": "0.1mm"}, {"use_filaments": "White,Cyan,Yellow,Magenta"}])
def test_the_key_of_another_print_is_refused(printed, tmp_path, keys):
    other = write_grid(Ticket(**keys), folder=tmp_path, warn=pytest.fail)[-1]
    with pytest.raises(InputError, match="does not match the key"):
        measured(photograph(printed, tmp_path / "scan.png", SKEWED), other)


@pytest.mark.parametrize(("keys", "message"), [({"use_filaments": "Cyan"}, "darker"), ({"width": "3cm"}, "give 71mm")])
def test_a_grid_that_could_not_be_read_is_refused(tmp_path, keys, message):
    with pytest.raises(TicketError, match=message):
        write_grid(Ticket(**keys), folder=tmp_path, warn=pytest.fail)


def test_the_commands_lead_from_filaments_to_a_job_with_measured_colours(tmp_path):
    app = typer.Typer()
    app.command()(calibrate_relief.stacks)
    app.command()(calibrate_relief.palette)
    flags = ["--filaments", str(EXAMPLE), "--stack-layers=2", "--base-height=0.4mm", "--format=3mf"]
    names = CliRunner().invoke(app, ["stacks", "-o", str(tmp_path), *flags], catch_exceptions=False).stdout.split()
    assert names == [str(tmp_path / name) for name in ("stacks.3mf", "stacks_p0001_preview.png", "stacks_key.json")]
    scan = photograph(names, tmp_path / "scan.jpg", PERSPECTIVE)
    CliRunner().invoke(app, ["palette", str(scan), "--key", names[-1], "-o", str(tmp_path)], catch_exceptions=False)
    patch = json.loads((tmp_path / "palette.json").read_text())["stacks"][6]
    result = run(tmp_path, [[list(bytes.fromhex(patch["colour"][1:]))]], stack_palette=str(tmp_path / "palette.json"))
    assert filaments_at(result, 0.1, 0.1) == ["White", "Cyan", "Magenta"]
