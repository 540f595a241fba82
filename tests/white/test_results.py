"""The composite, and white in previews and proofs."""

import numpy as np
import psdtags
import pytest
import tifffile
from PIL import Image

from rip_workers import Ticket, run
from tests.raster.artwork import document, other_press_profile, press_profile, saved, spot, with_resources
from tests.support.readers import output_of, read_grey, tiff_info


@pytest.fixture
def logo(tmp_path):
    """Transparent, white, yellow and half-transparent black."""
    row = np.array([(0, 0, 0, 0), (255, 255, 255, 255), (255, 242, 0, 255), (0, 0, 0, 128)], np.uint8)
    Image.fromarray(np.tile(row.repeat(101, axis=0), (90, 1, 1))).save(path := tmp_path / "logo.png", dpi=(300, 300))
    return path


@pytest.mark.parametrize(("bits", "compression"), [(1, "packbits"), (2, "lzw"), (8, "deflate")])
def test_the_composite_holds_the_plates_under_their_names(tmp_path, logo, bits, compression):
    keys = {"dpi": 300, "inks": "CMYK,Glänzend 金", "white": "alpha", "bits": bits, "compression": compression}
    plates = run(logo, tmp_path / "plates", Ticket(**keys))["pages"][0]["inks"]
    report = run(logo, tmp_path, Ticket(composite=True, channel_names="white=W1", band_rows=7, **keys))
    assert {ink["file"] for ink in report["pages"][0]["inks"]} == {"logo_p0001.tif"}
    info = tiff_info(path := tmp_path / "logo_p0001.tif")
    assert "separated" in info and "Extra Samples: 2<unspecified, unspecified>" in info and "300, 300" in info
    output_of("tiffcp", "-c", "none", path, tmp_path / "decoded.tif")
    samples = tifffile.imread(tmp_path / "decoded.tif")
    for index, ink in enumerate(plates):
        seen = read_grey(tmp_path / "plates" / ink["file"])
        assert (samples[..., index] == (seen if index > 3 else 255 - seen)).all()
    resources = psdtags.TiffImageResources.fromtiff(path)
    assert [name.rstrip("\0") for name in resources[1045].values] == ["Glänzend 金", "W1"]
    assert resources[1006].values[1] == "W1"
    with tifffile.TiffFile(path) as tiff:
        assert tiff.pages[0].iccprofile == press_profile()


def test_a_composite_is_read_back_as_it_was_written(tmp_path, logo):
    (profile := tmp_path / "press.icc").write_bytes(other_press_profile())
    keys = {"dpi": 300, "inks": "CMYK,White", "bits": 8, "composite": True, "output_profile": str(profile)}
    run(logo, tmp_path, Ticket(white="alpha", **keys))
    run(tmp_path / "logo_p0001.tif", tmp_path, Ticket(**keys), stem="again")
    assert (tifffile.imread(tmp_path / "logo_p0001.tif") == tifffile.imread(tmp_path / "again_p0001.tif")).all()
    with tifffile.TiffFile(tmp_path / "again_p0001.tif") as tiff:
        assert tiff.pages[0].iccprofile == other_press_profile()


def test_a_composite_of_black_alone_is_grey(tmp_path, logo):
    run(logo, tmp_path, Ticket(dpi=300, composite=True))
    run(logo, tmp_path, Ticket(dpi=300), stem="plain")
    assert (read_grey(tmp_path / "logo_p0001.tif") == read_grey(tmp_path / "plain_p0001_K.tif")).all()


def test_the_preview_and_the_proof_show_white_on_the_garment(tmp_path, logo):
    ticket = Ticket(dpi=300, inks="CMYK", white="alpha", varnish="flood", garment="#203060", simulate=True)
    assert run(logo, tmp_path, ticket)["garment"] == "#203060"
    for ending in ("preview", "proof"):
        picture = np.asarray(Image.open(tmp_path / f"logo_p0001_{ending}.png").resize((12, 3), Image.Resampling.BOX))
        assert np.abs(picture[1, 1:8:3] - np.array([(32, 48, 96), (255, 255, 255), (250, 240, 30)])).max() < 20


def test_spots_alone_make_no_process_plate_and_count_none_for_the_limit(tmp_path):
    content = "1 1 1 1 k 0 0 40 20 re f /O gs /S cs 1 scn 0 0 40 20 re f"
    pdf = with_resources(
        document(content), ColorSpace={"S": spot("Gold", [0, 0.2, 1, 0])}, ExtGState={"O": {"/op": True}}
    )
    (source := tmp_path / "a.pdf").write_bytes(saved(pdf))
    report = run(source, tmp_path, Ticket(dpi=150, inks="all", white="alpha", total_ink_limit=160))
    found = {ink["ink"]: ink["coverage_percent"] for ink in report["pages"][0]["inks"]}
    assert found == {"White": pytest.approx(80, abs=1), "Gold": pytest.approx(80, abs=1)}
