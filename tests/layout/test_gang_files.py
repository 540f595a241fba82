"""No file of a gang, and no count, is lost without a word."""

import unicodedata
import zipfile
from collections import Counter

import numpy as np
import pytest
from PIL import Image

from rip_workers import Ticket, TicketError
from rip_workers.base.files import files_in, write_zip
from tests.layout.helpers import Made, block, write
from tests.prepress.artwork import logo, saved_as

GANG = {"gang": True, "roll": "200mm", "dpi": 50}


@pytest.fixture(params=["folder", "zip"])
def gang(request, tmp_path):
    def make(*names, files=None, **keys):
        for name in names:
            write(tmp_path / "new.png", block(100, 50)).rename(_new(tmp_path / "order" / name))
        for name, text in (files or {}).items():
            _new(tmp_path / "order" / name).write_text(text)
        source = tmp_path / "order"
        if request.param == "zip":
            members = {path.relative_to(source).as_posix(): path for path in source.rglob("*") if path.is_file()}
            write_zip(source := tmp_path / "order.zip", members)
        return Made(source, tmp_path / "out", **GANG | keys)

    return make


def _new(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def counts(made):
    return Counter(piece["source"] for page in made.pages for piece in page["pieces"])


def widths(made):
    return Counter(round(max(piece["width_mm"], piece["height_mm"])) for piece in made.pages[0]["pieces"])


@pytest.mark.parametrize(
    ("pieces", "wanted"),
    [
        ("back/logo.png=2; logo.png=5", (5, 2, 1)),
        ("logo.png=5; back/logo.png=2", (5, 2, 1)),
        ("LOGO.png=5", (5, 1, 1)),
        ("kids\\back\\logo.png=3", (1, 1, 3)),
    ],
)
def test_a_whole_path_names_one_file(gang, pieces, wanted):
    names = "logo.png", "back/logo.png", "kids/back/logo.png"
    assert counts(gang(*names, pieces=pieces)) == dict(zip(names, wanted, strict=True))


def test_the_end_of_a_path_names_the_files_that_nothing_names_more_closely(gang):
    accented = unicodedata.normalize("NFD", "café.png")
    made = gang("front/logo.png", "back/logo.png", accented, pieces="back/logo.png=2; logo.png=5; café.png=3")
    assert counts(made) == {"front/logo.png": 5, "back/logo.png": 2, accented: 3}


@pytest.mark.parametrize("other", ["heart.json", "heart.png.toml", "HEART.TOML"])
def test_sidecars_that_disagree_are_refused_with_both_counts(gang, other):
    text = '{{"copies": {}}}' if other.endswith("json") else "copies = {}"
    with pytest.raises(TicketError, match=r"sidecars of heart\.png disagree") as caught:
        gang("heart.png", files={"heart.toml": "copies = 3", other: text.format(12)})
    assert f"{other} says 12" in str(caught.value) and "heart.toml says 3" in str(caught.value)
    assert counts(gang("heart.png", files={other: text.format(3)})) == {"heart.png": 3}


def test_a_sidecar_by_its_stem_serves_the_file_that_has_no_other(gang):
    made = gang("heart.png", "heart.tif", files={"heart.toml": "copies = 3", "heart.png.toml": "copies = 2"})
    assert counts(made) == {"heart.png": 2, "heart.tif": 3}


def test_odd_names_print_or_are_named_and_system_files_pass_in_silence(gang):
    printed, named = ("a.png", "~b.png", "body.part/c.png"), (".d.png", "e.png~", "f.png.part")
    made = gang(*printed, *named, "._a.png", ".DS_Store", "Thumbs.db", "__MACOSX/g.png", "~$order.docx", ".git/h.png")
    assert counts(made) == dict.fromkeys(printed, 1)
    assert [text.split()[0] for text in made.report["warnings"]] == list(named)


@pytest.mark.parametrize("runner", ["run", "submit"])
def test_a_linked_folder_is_followed_but_not_in_a_circle(tmp_path, make_queue, runner):
    order = write(tmp_path / "order/a.png", block(100, 50)).parent
    (order / "logos").symlink_to(write(tmp_path / "stock/b.png", block(100, 50)).parent)
    (tmp_path / "stock/back").symlink_to(order)
    (order / "c.tmp").write_text("")
    if runner == "run":
        report = Made(order, tmp_path / "out", **GANG).report
    else:
        with make_queue().api() as api:
            job_id = api.client.submit(order, GANG)["id"]
            api.work()
            report = api.http.get(f"/api/v1/jobs/{job_id}/files/order_report.json").json()
    assert sorted(piece["source"] for piece in report["layout"]["pages"][0]["pieces"]) == ["a.png", "logos/b.png"]
    assert [text.split()[0] for text in report["warnings"]] == ["c.tmp"] and list(files_in(order)) == ["a.png", "c.tmp"]


@pytest.mark.parametrize(
    ("keys", "files"),
    [
        ({"pieces": "a.png=3, 20mm; a.png=2, 50mm"}, {}),
        ({"pieces": {"a.png": [{"copies": 3, "width": "20mm"}, "2, x25mm"]}}, {}),
        ({}, {"a.toml": 'copies = 3\n[[sizes]]\nwidth = "20mm"\n[[sizes]]\ncopies = 2\nwidth = "50mm"'}),
    ],
)
def test_one_file_in_two_sizes(gang, keys, files):
    assert widths(gang("a.png", files=files, **keys)) == {20: 3, 50: 2}
    assert Ticket(**Ticket(**GANG, **keys).as_json()).pieces == Ticket(**GANG, **keys).pieces


def test_a_file_named_twice_at_one_size_is_refused():
    with pytest.raises(TicketError, match="twice at one size"):
        Ticket(**GANG, pieces="a.png=3, 20mm; a.png=2, 20mm")


@pytest.mark.parametrize("by", ["pieces", "sidecars"])
def test_the_ground_and_the_ppi_of_one_file(tmp_path, by):
    order, picture = tmp_path / "order", logo()[0].crop((0, 0, 175, 200))
    for name in ("cleared.jpg", "whole.jpg"):
        saved_as(order / name, picture)
    Image.fromarray(np.zeros((150, 300), np.uint8)).save(order / "bare.png")
    if by == "sidecars":
        (order / "cleared.toml").write_text("clear-ground = true")
        (order / "bare.json").write_text('{"ppi": 150}')
    pieces = "cleared.jpg=clear-ground; bare.png=150 ppi" if by == "pieces" else ""
    made = Made(order, tmp_path / "out", gang=True, roll="200mm", white="alpha", turn_pieces=False, pieces=pieces)
    found = {piece["source"]: piece for piece in made.pages[0]["pieces"]}
    assert [found[name]["width_mm"] for name in sorted(found)] == pytest.approx([50.8, 12.6, 17.5], abs=0.25)
    covered = [(made.plate("White")[made.place(found[name])] > 0).mean() for name in ("cleared.jpg", "whole.jpg")]
    assert covered == pytest.approx([np.pi / 4, 1], abs=0.04)
    assert [(each["code"], each["text"].split(":")[0]) for each in made.report["notices"]] == [
        ("plain_ground", "whole.jpg")
    ]


@pytest.mark.parametrize("fault", ["specks", "many specks", "wash"])
def test_faint_specks_do_not_count_for_the_trim(tmp_path, fault):
    pixels = np.zeros((1000, 1000, 4))
    if fault == "specks":
        pixels[[2, 990], [995, 4], 3] = 3, 20
    else:
        pixels[..., 3] = 6 * (np.random.default_rng(1).random((1000, 1000)) < (1 if fault == "wash" else 0.01))
    pixels[300:500, 350:650, 3] = 255
    assert widths(Made(write(tmp_path / "a.png", pixels), tmp_path, **GANG)) == {30: 1}


def test_a_glow_and_a_small_solid_dot_count_for_the_trim(tmp_path):
    pixels = np.zeros((600, 1000, 4))
    pixels[..., 3] = np.clip(255 * (250 - np.hypot(*(np.indices((600, 1000)) - 300))) / 100, 0, 255)
    pixels[300, 900:902, 3] = 255
    (piece,) = Made(write(tmp_path / "a.png", pixels), tmp_path, **GANG | {"dpi": 254}, turn_pieces=False).pages[0][
        "pieces"
    ]
    assert (piece["width_mm"], piece["height_mm"]) == pytest.approx((85.1, 49.8), abs=0.2)


def test_a_zip_is_opened_as_often_for_many_files_as_for_few(tmp_path, monkeypatch):
    picture, opened, read_directory = write(tmp_path / "a.png", block(20, 20)), [], zipfile.ZipFile._RealGetContents
    monkeypatch.setattr(zipfile.ZipFile, "_RealGetContents", lambda self: opened.append(1) or read_directory(self))
    totals = []
    for count in (2, 30):
        write_zip(tmp_path / "order.zip", {f"{index}.png": picture for index in range(count)})
        opened.clear()
        assert len(counts(Made(tmp_path / "order.zip", tmp_path / str(count), **GANG))) == count
        totals.append(len(opened))
    assert totals[0] == totals[1] > 0
