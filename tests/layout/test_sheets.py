"""Copies, tiles, bleed and marks, as they come out on the plates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pikepdf import Dictionary
from PIL import Image
from scipy import ndimage

from rip_workers import InputError, Ticket, TicketError
from rip_workers.layout import drawings
from tests.layout.helpers import PT, Made, block, write
from tests.raster.artwork import document, noise, other_press_profile, spot, with_resources
from tests.support.artwork import checksums, write_pdf


@pytest.mark.slow
@pytest.mark.parametrize("mirror", [False, True])
def test_each_copy_is_the_artwork_with_its_spots_overprint_and_profile(tmp_path, monkeypatch, mirror):
    content = "0.2 0.5 0.8 rg 0 0 60 25 re f /O gs /S cs 1 scn 0 0 m 70 0 l 0 40 l f"
    pdf = with_resources(
        document(content, size=(30 * PT, 20 * PT)),
        ColorSpace={"S": spot("Gold", [0, 0.2, 1, 0])},
        ExtGState={"O": Dictionary(op=True)},
    )
    (profile := tmp_path / "press.icc").write_bytes(other_press_profile())
    source, keys = write(tmp_path / "a.pdf", pdf), {"inks": "CMYK,all", "bits": 8, "mirror": mirror}
    keys["output_profile"], drawn, real = str(profile), [], drawings.DrawnPiece
    monkeypatch.setattr(drawings, "DrawnPiece", lambda *arguments: drawn.append(1) or real(*arguments))
    sheet = Made(source, tmp_path / "sheet", copies=5, sheet="62x72mm", margin="5mm", gap="1mm", **keys)
    alone = {turned: Made(source, tmp_path / str(turned), rotate=90 * turned, **keys) for turned in (False, True)}
    (page,) = sheet.pages
    assert len(drawn) == 2 and page["used_percent"] == pytest.approx(100 * 5 * 600 / 62 / 72, abs=0.01)
    for ink in ("C", "Gold"):
        plate, wanted = sheet.plate(ink), np.zeros((720, 620), np.uint8)
        for piece in page["pieces"]:
            wanted[sheet.place(piece)] = alone[piece["turned"]].plate(ink)
        assert wanted.any() and (plate == wanted).all()


def test_a_turned_image_keeps_its_size_at_asymmetric_dpi(tmp_path):
    Image.new("L", (400, 100)).save(source := tmp_path / "no-resolution.png")
    made = Made(source, tmp_path, dpi="254x127", roll="30mm", copies=2, gap="5mm")
    boxes = ndimage.find_objects(ndimage.label(made.plate())[0])
    assert boxes == [(slice(0, 200), slice(0, 100)), (slice(0, 200), slice(150, 250))]


@settings(max_examples=12)
@given(st.integers(1, 500), st.integers(1, 400), st.floats(14, 30), st.floats(0, 4), st.booleans(), st.integers(1, 99))
def test_tiles_join_up_to_the_whole_picture(tmp_path_factory, width, height, side, overlap, mirror, rows):
    folder = tmp_path_factory.mktemp("tiles")
    source = write(folder / "a.png", noise(height, width))
    keys = {"tile": f"{side:.2f}x{side + 1:.2f}mm", "overlap": f"{overlap:.2f}mm", "margin": "1mm"}
    made = Made(source, folder, bits=8, mirror=mirror, band_rows=rows, **keys)
    whole, wanted = np.full((height, width), -1), 255 - noise(height, width)[:, :: -1 if mirror else 1]
    for index, page in enumerate(made.pages):
        tile, (piece,) = made.plate(page=index), page["pieces"]
        assert tile.shape[1] <= 10 * side + 1.1 and not (tile[:10].any() or tile[:, -10:].any())
        left, top = round(10 - 10 * piece["left_mm"]), round(10 - 10 * piece["top_mm"])
        assert left == pytest.approx(10 * (page["tile"]["column"] - 1) * (side - 2 - overlap), abs=1)
        place = slice(top, top + len(tile) - 20), slice(left, left + tile.shape[1] - 20)
        assert (tile[10:-10, 10:-10] == wanted[place]).all()
        whole[place] = tile[10:-10, 10:-10]
    assert (whole == wanted).all()


def test_an_exact_multiple_gives_no_sliver_of_a_tile(tmp_path):
    made = Made(write(tmp_path / "a.pdf", document("", size=(40 * PT, 20 * PT))), tmp_path, dpi=600, tile="20x20mm")
    assert [page["width_px"] for page in made.report["pages"]] == [472, 473]


def test_copies_with_no_medium_repeat_the_pages_dot_for_dot(tmp_path, pdf):
    made, once = (Made(pdf, tmp_path / str(count), dpi=72, pages="2-3", copies=count) for count in (2, 1))
    assert [page["page"] for page in made.report["pages"]] == [1, 2, 3, 4] and not made.warnings
    assert all((made.plate(page=index) == once.plate(page=index % 2)).all() for index in range(4))


def test_copies_on_a_sheet_are_not_counted_again_by_the_printer(tmp_path):
    Made(write(tmp_path / "a.png", block(100, 100)), tmp_path, dpi=203, format="zpl", copies=6, sheet="40x30mm")
    assert (text := (tmp_path / "a.zpl").read_text()).count("^PQ") == text.count("^PQ1^") == 1


def test_postscript_pages_are_placed(tmp_path):
    (source := tmp_path / "a.ps").write_text(
        "%!PS\n<< /PageSize [72 36] >> setpagedevice clippath fill showpage showpage"
    )
    made = Made(source, tmp_path, roll="60mm", copies=2, white="alpha", turn_pieces=False)
    shares = [made.plate("White")[made.place(piece)].mean() / 255 for piece in made.pages[0]["pieces"]]
    assert shares == [1, 1, 0, 0]


@pytest.mark.parametrize("keys", [{}, {"width": "40mm"}, {"rotate": 90, "height": "10mm"}])
def test_a_pdf_s_own_bleed_is_used(tmp_path, keys):
    """The trim is grey, and all beyond it black."""
    trim = [8 * PT, 8 * PT, 28 * PT, 18 * PT]
    content = f"0 0 999 999 re f 0.6 g {8 * PT} {8 * PT} {20 * PT} {10 * PT} re f"
    source = write(tmp_path / "a.pdf", document(content, size=(36 * PT, 26 * PT), TrimBox=trim))
    made = Made(source, tmp_path, bleed="3mm", bits=8, **keys)
    (piece,), plate = made.pages[0]["pieces"], made.plate()
    assert (piece["left_mm"], piece["top_mm"]) == (3, 3) and not made.warnings
    assert (piece["width_mm"], piece["height_mm"]) == {0: (20, 10), 1: (40, 20), 2: (5, 10)}[len(keys)]
    assert (plate[30:-30, 30:-30] == 102).all() and (plate[:28] == 255).all() and (plate[:, -28:] == 255).all()


def test_bleed_is_made_from_the_edge_where_the_file_has_none(tmp_path):
    made = Made(write(tmp_path / "a.png", noise(50, 70)), tmp_path, bleed="2mm", bits=8, white="alpha", choke="0.3mm")
    assert (made.plate() == np.pad(255 - noise(50, 70), 20, "edge")).all() and made.plate("White")[3:-3, 3:-3].all()


@pytest.mark.parametrize("keys", [{}, {"bits": 2, "negative": True, "mirror": True, "dpi": "300x600"}])
def test_marks_are_solid_on_every_plate_and_off_the_artwork(tmp_path, keys):
    source, keys = write(tmp_path / "blank.png", np.full((200, 300), 255)), keys | {"sheet": "90x70mm", "copies": 4}
    made = Made(source, tmp_path, inks="CcMmYK,Gold", total_ink_limit=700, marks="crop,registration", **keys)
    plates = [made.plate(ink["ink"]) for ink in made.report["pages"][0]["inks"]]
    marks = np.all([plate == (0 if "negative" in keys else 255) for plate in plates], axis=0)
    assert len(plates) == 7 and ("negative" in keys or (np.array(plates) == plates[0]).all())
    labels, count = ndimage.label(marks, np.ones((3, 3)))
    assert count == 4 + 16
    rows, columns = made.place(min(made.pages[0]["pieces"], key=lambda piece: (piece["top_mm"], piece["left_mm"])))
    y = made.ticket.dpi.y / 25.4
    above = np.flatnonzero(labels[: rows.start, columns.start]) / y
    assert rows.start / y - above[[0, -1]] == pytest.approx([8, 3], abs=0.15)
    assert not any(marks[made.place(piece)].any() for piece in made.pages[0]["pieces"])


def test_the_label_differs_by_ink_job_screen_and_tile(tmp_path):
    def labels(name, **keys):
        source = write(tmp_path / name, np.full((100, 1900), 255))
        made = Made(source, tmp_path / "out", inks="CMYK", marks="label", tile="95x30mm", **keys)
        plates = [made.plate(ink, page) for ink, page in (("C", 0), ("M", 0), ("C", 1))]
        assert all(plate[100:].any() and not plate[:100].any() for plate in plates)
        return {plate.tobytes() for plate in plates}

    assert len(labels("Ωα.png") | labels("Ωβ.png") | labels("Ωα.png", screen="am")) == 9


@pytest.mark.slow
def test_the_same_files_for_any_band_height(tmp_path):
    source = write_pdf(tmp_path / "a.pdf", [(100, 60), (50, 80)])
    keys = {"preset": "dtf", "dpi": 150, "roll": "90mm", "copies": 3, "marks": "crop,label", "cut": "outline"}
    assert checksums(Made(source, tmp_path / "a", band_rows=7, **keys).folder) == checksums(
        Made(source, tmp_path / "b", **keys).folder
    )


def test_limits_hold_for_what_the_layout_makes(tmp_path, monkeypatch):
    source = write(tmp_path / "a.png", block(100, 100))
    monkeypatch.setenv("RIP_MAX_PAGES", "20")
    for keys in ({"copies": 21}, {"copies": 21, "roll": "1m"}, {"tile": "2x2mm"}):
        with pytest.raises(InputError, match="RIP_MAX_PAGES"):
            Made(source, tmp_path / "out", **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sheet": "A4", "roll": "1m"}, "keep one"),
        ({"gang": True}, "needs a medium"),
        ({"tile": "20x20mm", "overlap": "2cm"}, "less than the tile"),
        ({"marks": "crops"}, "did you mean 'crop'"),
        ({"pieces": "a.png=12,5mm"}, "unclear"),
        ({"pieces": {"a.png": {"count": 2}}}, "copies, width and height"),
        ({"cut": "Knife", "inks": "CMYK,knife"}, "does not print"),
    ],
)
def test_a_ticket_that_cannot_work_is_refused(keys, message):
    with pytest.raises(TicketError, match=message):
        Ticket(**keys)
