import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from rip_workers import Ticket, run
from rip_workers.base.errors import InputError, TicketError
from tests.support.artwork import checksums, write_image, write_pdf
from tests.support.readers import read_grey


@pytest.mark.parametrize("screen", ["floyd-steinberg", "stochastic"])
@pytest.mark.parametrize("file_format", ["tiff", "bmp"])
@pytest.mark.parametrize("bits", [1, 2, 4, 8])
def test_a_flat_tint_keeps_its_tone(tmp_path, bits, file_format, screen):
    tones = np.array([0, 3, 64, 128, 201, 252, 255])
    source = write_image(tmp_path / "tints.png", tones.repeat(256)[:, None].repeat(384, axis=1))
    report = run(source, tmp_path, Ticket(bits=bits, format=file_format, screen=screen, noise=20))
    means = read_grey(tmp_path / report["pages"][0]["inks"][0]["file"]).reshape(len(tones), -1).mean(axis=1)
    assert np.abs(means - tones).max() <= 1
    assert (means[0], means[-1]) == (0, 255)


@settings(max_examples=25)
@given(st.integers(1, 200), st.integers(1, 300), st.integers(1, 300), st.sampled_from([1, 2, 4]))
def test_the_same_files_for_any_band_height(tmp_path_factory, width, height, band_rows, bits):
    folder = tmp_path_factory.mktemp("bands")
    source = write_image(folder / "noise.png", np.random.default_rng(width).integers(0, 256, (height, width)))
    run(source, folder / "banded", Ticket(bits=bits, noise=30, band_rows=band_rows))
    run(source, folder / "whole", Ticket(bits=bits, noise=30, band_rows=height))
    assert checksums(folder / "banded") == checksums(folder / "whole")


def test_the_report_tells_the_truth(tmp_path, pdf):
    out, seen = tmp_path / "out", []
    report = run(pdf, out, Ticket(dpi="288x144", bits=2, pages="2-", inks="CMYK"), progress=seen.append)
    assert report == json.loads((out / "sheet_report.json").read_text())
    assert [(page["page"], page["width_px"], page["height_px"]) for page in report["pages"]] == [
        (2, 800, 180),
        (3, 288, 320),
    ]
    assert {file["name"]: file["sha256"] for file in report["files"]} == checksums(out)
    assert len(report["files"]) == 2 * 5
    for ink in (ink for page in report["pages"] for ink in page["inks"]):
        levels = (255 - read_grey(out / ink["file"])) // 85
        assert ink["drops"] == {str(size): count for size in (1, 2, 3) if (count := (levels == size).sum())}
        assert ink["coverage_percent"] == pytest.approx(100 * levels.mean() / 3, abs=0.01)
    assert {"preflight", "rasterize", "screen", "encode"} <= set(report["seconds"])
    assert seen == sorted(seen) and seen[0] < 1 == seen[-1]


@pytest.mark.parametrize("dpi", ["1200x600", "150x600", "100"])
def test_the_preview_has_the_true_aspect_and_the_page_s_tones(tmp_path, dpi):
    source = tmp_path / "half.ps"
    source.write_text("%!PS\n<< /PageSize [288 144] >> setpagedevice 0.25 setgray 0 0 144 144 rectfill showpage")
    run(source, tmp_path, Ticket(dpi=dpi))
    preview = np.asarray(Image.open(tmp_path / "half_p0001_preview.png"))
    height, width = preview.shape
    assert width == pytest.approx(2 * height, abs=2)
    assert preview[:, : width // 2 - 2].mean() == pytest.approx(64, abs=1.5)
    assert preview[:, width // 2 + 2 :].min() == 255


def test_pages_drawn_side_by_side_equal_pages_drawn_alone(tmp_path):
    source = write_pdf(tmp_path / "book.pdf", [(500, 500)] * 4)
    run(source, tmp_path / "all")
    each = {}
    for page in range(1, 5):
        run(source, tmp_path / "one", Ticket(pages=page))
        each |= checksums(tmp_path / "one")
    assert checksums(tmp_path / "all") == each


def test_a_job_that_fails_late_leaves_no_file(tmp_path):
    (source := tmp_path / "late.ps").write_text("%!PS\n0 0 9 9 rectfill showpage nonsense showpage")
    with pytest.raises(InputError, match="nonsense"):
        run(source, tmp_path / "out", Ticket(dpi=72))
    assert not list((tmp_path / "out").iterdir())


def test_a_bmp_too_large_is_refused_before_rasterizing(tmp_path):
    source, seen = write_pdf(tmp_path / "banner.pdf", [(72, 72), (9000, 9000)]), []
    with pytest.raises(TicketError, match="4 GiB"):
        run(source, tmp_path / "out", Ticket(format="bmp", bits=8), progress=seen.append)
    assert not seen


def test_other_artwork_with_the_same_stem_is_not_overwritten(tmp_path):
    for name, tone in (("logo.png", 0), ("logo.tif", 255), ("logo.png", 0)):
        run(write_image(tmp_path / name, np.full((8, 8), tone)), tmp_path / "out", Ticket(preview=False))
    plates = {path.name: read_grey(path).mean() for path in (tmp_path / "out").glob("*.tif")}
    assert plates == {"logo_p0001_K.tif": 0, "logo-2_p0001_K.tif": 255}
