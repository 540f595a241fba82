"""The warnings that save material, and good artwork that must get none."""

import json

import numpy as np
import pytest
from pikepdf import Name
from PIL import Image, ImageOps

from rip_workers import InputError, Ticket, TicketError, run
from tests.layout.helpers import PT, Made, block, write
from tests.prepress.artwork import logo, saved_as, svg
from tests.raster.artwork import FILL, document, noise, pdf_image, spot, with_resources
from tests.support.artwork import checksums
from tests.support.languages import read_zpl

WHITE = {"white": "alpha", "thinnest": 0}


def codes(source, **keys):
    return [notice["code"] for notice in Made(source, source.parent / "out", **keys).report["notices"]]


@pytest.mark.parametrize(
    ("ppi", "keys", "printed"),
    [
        (30, {}, 30),
        (72, {}, None),
        (300, {"width": "80mm"}, 95),
        (300, {"width": "70mm"}, None),
        (300, {"height": "80mm", "rotate": 90}, 95),
        (300, {"width": "80mm", "dpi": 150}, None),
        (300, {"width": "127mm", "gang": True, "roll": "130mm"}, 60),
        (30, {"media": "40x30mm"}, None),
    ],
)
def test_a_coarse_picture_is_judged_at_its_final_size(tmp_path, ppi, keys, printed):
    made = Made(saved_as(tmp_path / "a.png", logo()[0], dpi=(ppi, ppi)), tmp_path, **{"dpi": 203} | keys)
    assert [notice["code"] for notice in made.report["notices"]] == ["coarse_picture"] * bool(printed)
    assert not printed or (f"only {printed} ppi" in made.warnings and "--width" in made.warnings)


def test_a_banner_and_a_small_code_may_be_coarse(tmp_path):
    assert not codes(saved_as(tmp_path / "a.png", Image.fromarray(noise(20, 3000)), dpi=(40, 40)), dpi=150)
    assert not codes(write(tmp_path / "b.png", (noise(29, 29) > 127) * 255), width="40mm")


@pytest.mark.parametrize(("keys", "printed"), [({}, 30), ({"width": "50mm"}, 60), ({"width": "30mm"}, None)])
def test_a_coarse_picture_in_a_pdf_is_named_by_its_place(tmp_path, keys, printed):
    side = 50.8 * PT
    pdf = document("0 0 9 9 re f", f"{side} 0 0 {side} {20 * PT} {19.2 * PT} cm /P Do", size=(100 * PT, 80 * PT))
    pdf.pages[1].Resources = {"/XObject": {"/P": pdf_image(pdf, noise(60, 60), Name.DeviceGray)}}
    made = Made(write(tmp_path / "a.pdf", pdf), tmp_path, **keys)
    assert [(notice["code"], notice["page"]) for notice in made.report["notices"]] == [("coarse_picture", 2)] * bool(
        printed
    )
    assert not printed or f"20 mm from its left and 10 mm from its top, has only {printed} ppi" in made.warnings


def test_ppi_sizes_only_a_picture_that_states_none(tmp_path):
    Image.fromarray(noise(300, 600)).save(tmp_path / "bare.png")
    bare = Made(tmp_path / "bare.png", tmp_path, ppi=150, rotate=90)
    assert bare.plate().shape == (1016, 508) and not bare.warnings
    stated = Made(write(tmp_path / "a.png", noise(300, 600)), tmp_path, ppi=150)
    assert stated.plate().shape == (300, 600) and "ppi has no effect: the image states 254 ppi" in stated.warnings


@pytest.fixture
def artwork(tmp_path):
    picture, shape = logo()
    saved_as(tmp_path / "white.jpg", picture)
    saved_as(tmp_path / "green.jpg", logo((0, 160, 60))[0])
    saved_as(tmp_path / "black.png", ImageOps.invert(picture))
    write(tmp_path / "photo.png", noise(200, 300, 3))
    write(tmp_path / "clear.png", np.dstack([picture, shape]))
    (tmp_path / "white.svg").write_text(svg())
    (tmp_path / "clear.svg").write_text(svg(None))
    write(tmp_path / "white.pdf", document(f"1 g {FILL} 0.5 g 10 5 10 10 re f"))
    write(tmp_path / "clear.pdf", document("10 5 10 10 re f"))
    own = document(f"1 g {FILL} 0 g 10 5 10 10 re f /W cs 1 scn 22 5 10 10 re f")
    write(tmp_path / "own.pdf", with_resources(own, ColorSpace={"W": spot("White", [0, 0, 0, 0])}))
    return tmp_path


@pytest.mark.parametrize(
    ("name", "keys", "warns"),
    [
        *((name, WHITE, True) for name in ("white.jpg", "white.svg", "white.pdf")),
        ("white.jpg", WHITE | {"gang": True, "roll": "50mm"}, True),
        *((name, WHITE, False) for name in ("green.jpg", "photo.png", "clear.png", "clear.pdf", "own.pdf")),
        ("white.jpg", {"white": "flood"}, False),
        *((name, {"preset": "grbl-laser", "negative": True}, True) for name in ("clear.png", "white.jpg", "clear.svg")),
        ("white.pdf", {"preset": "laser", "negative": True}, True),
        ("clear.png", {"negative": True}, True),
        *((name, {"preset": "laser", "negative": True}, False) for name in ("photo.png", "black.png")),
        ("clear.png", {"preset": "screen-film", "negative": True}, False),
        ("clear.pdf", {"negative": True}, False),
    ],
)
def test_a_ground_that_would_print_by_mistake_is_warned_of_and_the_remedy_ends_that(artwork, name, keys, warns):
    made = Made(artwork / name, artwork / "first", **keys)
    assert [(each["code"], each["keys"][-1]) for each in made.report["notices"]] == [
        ("plain_ground", "clear_ground")
    ] * warns
    assert not warns or not codes(artwork / name, clear_ground=True, **keys)


@pytest.mark.parametrize("colour", [0, 255])
@pytest.mark.parametrize("keys", [{"width": "40mm"}, {"height": "40mm", "rotate": 90}])
def test_a_size_that_goes_to_transparent_margins_is_warned_of_and_the_remedy_works(tmp_path, keys, colour):
    pixels = np.zeros((500, 1000, 4))
    pixels[50:450, 100:400] = colour, colour, colour, 255
    source = write(tmp_path / "a.png", pixels)
    assert "its design gets 12 mm of the 40 mm of" in Made(source, tmp_path / "a", **WHITE, **keys).warnings
    made = Made(source, tmp_path / "b", crop="content", **WHITE, **keys)
    assert not made.warnings and min(made.plate("White").shape) == 400 and made.plate("White")[3:-3, 3:-3].all()


def test_narrow_margins_and_those_of_a_document_are_not_warned_of(artwork):
    assert not codes(write(artwork / "a.png", block(400, 300, border=20)), width="40mm")
    assert not codes(artwork / "clear.pdf", width="40mm")
    assert (
        codes(artwork / "clear.pdf", width="40mm", **WHITE)
        == codes(artwork / "clear.svg", width="40mm")
        == ["wide_margins"]
    )


@pytest.mark.parametrize("keys", [{}, {"marks": "registration,label", "inks": "CMYK"}, {"format": "zpl", "dpi": 203}])
def test_blank_pages_and_a_blank_job_are_named(tmp_path, keys):
    source = write(tmp_path / "a.pdf", document(FILL, "", FILL, f"1 g {FILL}"))
    (notice,) = Made(source, tmp_path / "some", **keys).report["notices"]
    assert (notice["code"], notice["page"]) == ("blank_page", 2) and "pages 2, 4 are blank" in notice["text"]
    assert codes(source, pages="2,4", **keys) == ["blank_job"] and not codes(source, pages="1,3", **keys)


@pytest.mark.parametrize("keys", [{}, {"marks": "crop,label", "band_rows": 50}])
def test_blank_plates_are_left_out_by_either_runner(tmp_path, make_queue, keys):
    source = write(tmp_path / "a.pdf", document(f"1 0 0 1 k {FILL}", "", f"0 1 0 0 k {FILL}"))
    keys |= {"dpi": 100, "inks": "CMYK"}
    report = run(source, tmp_path / "some", Ticket(skip_blank=True, **keys))
    run(source, tmp_path / "all", Ticket(**keys))
    kept = checksums(tmp_path / "some")
    assert sorted(kept) == [
        f"a_p000{name}" for name in ("1_C.tif", "1_K.tif", "1_preview.png", "3_M.tif", "3_preview.png")
    ]
    assert kept.items() <= checksums(tmp_path / "all").items() and not report["warnings"]
    assert [(page["page"], [ink["ink"] for ink in page["inks"]]) for page in report["pages"]] == [
        (1, ["C", "K"]),
        (3, ["M"]),
    ]
    assert len(report["skipped"]) == 9 and report["skipped"][0] == {"page": 1, "ink": "M"}
    with make_queue().api() as api:
        job_id = api.submit(source, skip_blank=True, **keys)
        api.work()
        assert api.checksums(job_id) == kept
        for path in (f"/jobs/{job_id}", f"/view/{job_id}/tiles/a_p0003_M.tif/0/0/0"):
            assert api.http.get(path).status_code == 200


def test_a_label_printer_gets_no_blank_label_and_an_empty_job_is_refused(tmp_path):
    source = write(tmp_path / "a.pdf", document(FILL, "", FILL))
    run(source, tmp_path / "out", Ticket(preset="zebra-203", skip_blank=True))
    assert len(read_zpl((tmp_path / "out/a.zpl").read_bytes())) == 2
    assert [page["page"] for page in json.loads((tmp_path / "out/a_report.json").read_text())["pages"]] == [1, 3]
    for keys in ({"preset": "zebra-203"}, {}):
        with pytest.raises(InputError, match="nothing prints"):
            run(source, tmp_path / "none", Ticket(skip_blank=True, pages="2", **keys))
    assert not list(tmp_path.glob("none/*"))
    with pytest.raises(TicketError, match="wrong side"):
        Ticket(format="pwg", sides="two-sided-long-edge", skip_blank=True)
