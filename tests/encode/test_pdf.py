"""PDF output, as Ghostscript, Poppler and qpdf read it."""

import numpy as np
import pikepdf
import pypdfium2
import pytest
import shapely
import tifffile
from PIL import Image

from rip_workers import Ticket, run
from tests.layout.helpers import Made, block, cut_lines, write
from tests.pairs import artwork
from tests.raster.artwork import noise, other_press_profile
from tests.support.artwork import write_pdf
from tests.support.readers import output_of

STICKER = {"inks": "CMYK", "white": "alpha", "cut": "CutContour", "sheet": "100x70mm", "copies": 3, "pages": "1"}


def both(source, folder, **keys):
    """Returns a job as TIFF plates, and its PDF, which qpdf has passed."""
    plates = Made(source, folder / "tiff", **keys | {"composite": False, "channel_names": ""})
    Made(source, folder, format="pdf", **keys)
    path = folder / f"{source.stem}.pdf"
    assert b"No syntax or stream encoding errors" in output_of("qpdf", "--check", path)
    return plates, path


def separations(path, dpi, page=1):
    """Returns the ink of each separation that Ghostscript finds."""
    flags = "-q", "-dSAFER", "-sDEVICE=tiffsep", f"-r{dpi}", f"-dFirstPage={page}", f"-dLastPage={page}"
    output_of("gs", *flags, "-o", path.parent / "sep.tif", path)
    return {file.stem[4:-1]: 255 - tifffile.imread(file) for file in path.parent.glob("sep(*).tif")}


def by_poppler(path, dpi, *flags):
    across, _, down = str(dpi).partition("x")
    output_of("pdftoppm", *flags, "-rx", across, "-ry", down or across, path, path.parent / "poppler")
    return [np.asarray(Image.open(file)) for file in sorted(path.parent.glob("poppler-*"))]


def assert_same(read, plate):
    """A renderer may round the page up by a blank row or column."""
    height, width = plate.shape
    assert np.array_equal(read[len(read) - height :, :width], plate) or np.array_equal(read[:height, :width], plate)
    assert read.sum() == plate.sum() and plate.any()


@pytest.fixture
def design(tmp_path):
    (tmp_path / "art").write_bytes(artwork.pdf(is_grey=False))
    return tmp_path / "art"


@pytest.mark.parametrize(("bits", "dpi", "band_rows"), [(1, "300", 64), (2, "360x180", 7), (8, "254", 1000)])
def test_each_plate_is_a_page_dot_for_dot(tmp_path, bits, dpi, band_rows):
    source = write_pdf(tmp_path / "a.ai", [(80, 50), (41, 67)])
    made, path = both(source, tmp_path, inks="CMYK", bits=bits, dpi=dpi, band_rows=band_rows)
    plates = [made.plate(ink, page) for page in range(2) for ink in "CMYK"]
    drawn = [255 - separations(path, dpi, page)["Black"] for page in range(1, 9)]
    for pages in (drawn, by_poppler(path, dpi, "-gray")):
        for read, plate in zip(pages, plates, strict=True):
            assert_same(255 - read, plate)
    assert [page.label for page in pikepdf.open(path).pages] == [*"CMYKCMYK"]


@pytest.mark.parametrize(
    "keys", [{"bits": 8, "screen": "threshold"}, {"bits": 1, "mirror": True}, {"bits": 2, "inks": "CcMmYK"}]
)
def test_a_composite_separates_into_the_plates_and_the_cut(tmp_path, design, keys):
    made, path = both(design, tmp_path, composite=True, channel_names="White=W1", **STICKER | keys)
    read = separations(path, 254)
    names = {"C": "Cyan", "M": "Magenta", "Y": "Yellow", "K": "Black", "White": "W1"}
    for ink in made.report["pages"][0]["inks"]:
        assert np.array_equal(read.pop(names.get(ink["ink"], ink["ink"])), made.plate(ink["ink"]))
    assert list(read) == ["CutContour"]
    fine = separations(path, 762)["CutContour"]
    stroked = shapely.points((np.argwhere(fine > 127)[:, ::-1] + 0.5) / 30)
    lines = shapely.MultiLineString(cut_lines(made))
    assert shapely.distance(stroked, lines).max() < 0.1
    assert shapely.distance(shapely.points(shapely.get_coordinates(lines)), shapely.multipoints(stroked)).max() < 0.1


def test_poppler_gives_a_composites_plates_back(tmp_path, design):
    made, path = both(design, tmp_path, composite=True, bits=8, screen="threshold", **STICKER)
    output_of("pdfimages", "-l", 1, "-tiff", "-png", path, tmp_path / "image")
    white, process = sorted(tmp_path.glob("image-*"))
    assert np.array_equal(np.asarray(Image.open(process)), np.dstack([made.plate(ink) for ink in "CMYK"]))
    assert np.asarray(Image.open(white)).shape[:2] == made.plate("White").shape
    assert b"Sep" in output_of("pdfimages", "-list", path).replace(b"sep", b"Sep")


def test_a_composite_has_its_profile_and_a_traced_cut_has_the_usual_name(tmp_path):
    (tmp_path / "press.icc").write_bytes(other_press_profile())
    keys = {"inks": "CMYK,Größe #1", "cut": "outline", "output_profile": str(tmp_path / "press.icc"), "bits": 8}
    _, path = both(write(tmp_path / "a.png", block(90, 60, border=9)), tmp_path, composite=True, **keys)
    with pikepdf.open(path) as pdf:
        assert pdf.Root.OutputIntents[0].DestOutputProfile.read_bytes() == other_press_profile()
        assert {str(space[1]) for space in pdf.pages[0].Resources.ColorSpace.values()} == {"/CutContour", "/Größe #1"}


@pytest.mark.slow
def test_a_long_roll_opens_at_its_size(tmp_path):
    source = write(tmp_path / "a.png", noise(1000, 100))
    made, path = both(source, tmp_path, composite=True, roll="12mm", copies=70, dpi=72, bits=8, turn_pieces=False)
    assert made.report["pages"][0]["height_mm"] > 7000
    assert np.array_equal(separations(path, 72)["Black"], made.plate())
    with pikepdf.open(path) as pdf:
        page = pdf.pages[0]
        assert page.MediaBox[3] <= 14400 and float(page.MediaBox[3] * page.UserUnit) == pytest.approx(len(made.plate()))
    assert pypdfium2.PdfDocument(path)[0].render(0.2).to_numpy().min() < 200
    assert by_poppler(path, 20, "-gray")[0].min() < 200


def test_blank_plates_are_left_out_and_bands_change_no_byte(tmp_path):
    source, files = write(tmp_path / "a.png", block(50, 50)), []
    for rows in (3, 1000):
        Made(source, tmp_path / str(rows), format="pdf", inks="K,Gold", skip_blank=True, band_rows=rows)
        files.append(tmp_path / str(rows) / "a.pdf")
    assert files[0].read_bytes() == files[1].read_bytes()
    assert [page.label for page in pikepdf.open(files[0]).pages] == ["K"]


@pytest.mark.parametrize("keys", [{"format": "pdf"}, {"format": "tiff"}])
def test_a_contone_has_an_ink_estimate(tmp_path, keys):
    source = write(tmp_path / "a.png", np.full((100, 100), 128))
    report = run(source, tmp_path, Ticket(dpi=254, bits=8, composite=True, drop_volumes=12, **keys))
    (ink,) = report["pages"][0]["inks"]
    assert ink["millilitres"] == pytest.approx(100 * 100 * 12e-9 * 127 / 255, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"composite": True, "bits": 8}, {"band_rows": 100, "skip_blank": True}])
def test_the_queue_writes_the_same_file(make_queue, tmp_path, design, keys):
    queue, keys = make_queue(), STICKER | keys | {"format": "pdf", "dpi": 150, "copies": 6}
    job_id = queue.submit(design, **keys)
    queue.work()
    files = run(design, tmp_path / "out", Ticket(**keys))["files"]
    assert queue.checksums(job_id)["art.pdf"] == next(file["sha256"] for file in files if file["name"] == "art.pdf")
