import json
import zipfile

import numpy as np
import pytest
from scipy import ndimage

from rip_api.cli.main import main
from rip_workers import InputError, Ticket, TicketError, run
from tests.layout.helpers import PT, Made, block, write
from tests.raster.artwork import document, spot, with_resources
from tests.support.artwork import checksums

GANG = {"gang": True, "roll": "100mm", "dpi": 254, "preview": False}


@pytest.fixture
def order(tmp_path):
    """Three black rectangles of 30 x 20, 10 x 15 and 24 x 8 mm, each on a larger, transparent page."""
    folder = tmp_path / "order"
    write(folder / "a.png", block(300, 200, 40))
    write(folder / "more/b.pdf", document(f"50 60 {10 * PT} {15 * PT} re f", size=(300, 400)))
    (folder / "c.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="50mm" height="50mm" viewBox="0 0 50 50">'
        '<path d="M9 5h24v8H9"/></svg>'
    )
    (folder / ".DS_Store").write_text("litter")
    return folder


def zipped(folder):
    with zipfile.ZipFile(path := folder.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.rglob("*"):
            archive.write(file, file.relative_to(folder))
        archive.writestr("__MACOSX/._a.png", "litter")
    return path


def sizes(made):
    """Of the black shapes, in millimetres, the shorter side first."""
    boxes = ndimage.find_objects(ndimage.label(made.plate() > 127)[0])
    return sorted(sorted(round((side.stop - side.start) / 10) for side in box) for box in boxes)


def test_each_file_is_trimmed_and_has_its_own_count_and_size(tmp_path, order):
    (order / "c.toml").write_text('copies = 4\nheight = "4mm"')
    (order / "a.png.json").write_text('{"copies": 9, "width": "60mm"}')
    (order / "notes.txt").write_text("by Friday")
    made = Made(order, tmp_path / "folder", pieces="A.png=1; b.pdf=3, x30mm", copies=2, **GANG)
    assert sizes(made) == [[4, 12]] * 4 + [[20, 30]] * 3 + [[40, 60]]
    assert made.warnings == "notes.txt is not artwork, so it is left out"
    (page,), plate = made.pages, made.plate()
    assert sorted(piece["source"] for piece in page["pieces"]) == ["a.png", *["c.svg"] * 4, *["more/b.pdf"] * 3]
    assert all(plate[made.place(piece)].mean() > 240 for piece in page["pieces"])
    assert page["length_mm"] == len(plate) / 10 and page["used_percent"] == pytest.approx(plate.mean() / 2.55, abs=1)
    Made(zipped(order), tmp_path / "zip", pieces={"a.png": 1, "b.pdf": {"copies": 3, "height": "3cm"}}, **GANG)
    assert checksums(tmp_path / "zip") == checksums(tmp_path / "folder")


def test_the_command_makes_one_job_of_files_with_the_same_name(tmp_path, monkeypatch, capsys):
    files = [write(tmp_path / f"{side}/logo.png", block(side, side)) for side in (100, 200)]
    flags = ["--gang", "--sheet", "25x25mm", "--dpi", "254", "-o", str(tmp_path / "out")]
    monkeypatch.setattr("sys.argv", ["rip", "run", *map(str, files), *flags])
    with pytest.raises(SystemExit, match="0"):
        main()
    report = json.loads((tmp_path / "out/gang_report.json").read_text())
    names = [piece["source"] for page in report["layout"]["pages"] for piece in page["pieces"]]
    assert sorted(names) == ["logo-2.png", "logo.png"] and "on 50 mm of the medium, 40%" in capsys.readouterr().out


def test_white_that_is_spread_has_room(tmp_path, order):
    made = Made([order / "a.png"], tmp_path, white="alpha", choke="-1mm", turn_pieces=False, **GANG)
    assert [ndimage.find_objects(made.plate(ink) // 255) for ink in ("K", "White")] == [
        [(slice(10, 210), slice(10, 310))],
        [(slice(0, 220), slice(0, 320))],
    ]


def test_the_spots_of_all_files_get_plates(tmp_path):
    def file(number, *names):
        content = " ".join(f"/S{at} cs 1 scn {20 * at} 0 20 20 re f" for at in range(len(names)))
        spaces = {f"S{at}": spot(name, [0, 0.2, 1, 0]) for at, name in enumerate(names)}
        return write(tmp_path / f"{number}.pdf", with_resources(document(content), ColorSpace=spaces))

    made = Made([file(1, "Gold"), file(2, "Silver", "GOLD")], tmp_path, inks="all", **GANG)
    areas = {ink["ink"].lower(): ink["drops"]["1"] / (200 / PT) ** 2 for ink in made.report["pages"][0]["inks"]}
    assert areas == {"gold": pytest.approx(2, rel=0.05), "silver": pytest.approx(1, rel=0.05)}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("wide.png", block(1100, 1010), "wide.png does not fit"),
        ("empty.png", np.zeros((9, 9, 4)), "empty.png: page 1 is empty"),
        ("letter.doc", b"Dear Sir", "letter.doc: the file's type is unknown"),
        ("lost.toml", b"copies = 2", "lost.toml belongs to no file"),
        ("a.toml", b"copies = 0", "a.toml: copies must be"),
    ],
)
def test_a_file_at_fault_is_named(tmp_path, order, name, content, message):
    (order / name).write_bytes(content) if isinstance(content, bytes) else write(order / name, content)
    with pytest.raises((InputError, TicketError), match=message):
        Made(zipped(order), tmp_path / "out", **GANG)
    assert not list((tmp_path / "out").iterdir())


def test_zips_that_cannot_be_used(tmp_path, order, monkeypatch):
    whole = (path := zipped(order)).read_bytes()
    with pytest.raises(InputError, match="--gang"):
        Made(path, tmp_path / "out")
    with pytest.raises(TicketError, match=r"did you mean 'a\.png'"):
        Made(path, tmp_path / "out", pieces="a.pgn=2", **GANG)
    path.write_bytes(whole[:-30])
    with pytest.raises(InputError, match="damaged or truncated"):
        Made(path, tmp_path / "out", **GANG)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("large.pbm", bytes(2_000_000))
    monkeypatch.setenv("RIP_MAX_UPLOAD", "1MB")
    with pytest.raises(InputError, match="unpacks to 2,000,000 bytes"):
        Made(path, tmp_path / "out", **GANG)


def test_a_name_in_a_zip_is_never_a_path(tmp_path, order):
    with zipfile.ZipFile(path := tmp_path / "odd.zip", "w") as archive:
        archive.writestr("../../out/x.png", (order / "a.png").read_bytes())
    assert Made(path, tmp_path / "out", **GANG).pages[0]["pieces"][0]["source"] == "out/x.png"
    assert not (tmp_path / "out/x.png").exists()


@pytest.mark.slow
def test_over_http_it_is_one_job_with_the_files_of_rip_run(tmp_path, order, make_queue):
    files = [order / "a.png", order / "more/b.pdf", order / "c.svg"]
    keys = GANG | {"white": "alpha", "copies": 2, "marks": "label", "cut": "outline", "band_rows": 200}
    run(files, tmp_path / "local", Ticket(**keys))
    with make_queue().api() as api:
        parts = [("file", (file.name, file.read_bytes())) for file in files]
        refused = api.http.post("/api/v1/jobs", files=parts)
        assert refused.status_code == 422 and "gang" in refused.json()["fields"] and not api.objects("inputs/")
        posted = api.http.post("/api/v1/jobs", files=parts, data={"ticket": json.dumps(keys)}).json()
        sent = api.client.submit(files, keys, idempotency_key="once")
        assert api.client.submit(files, keys, idempotency_key="once")["id"] == sent["id"]
        api.work()
        assert len(api.objects("inputs/")) == 2
        for job in (posted, sent):
            api.client.download(job["id"], tmp_path / job["id"])
            assert job["name"] == "a.png and 2 more" and checksums(tmp_path / job["id"]) == checksums(
                tmp_path / "local"
            )
