"""Which profile a job is separated with, and how well previews, proofs and the viewer show its colours."""

import io
import shutil

import numpy as np
import pytest
import tifffile
from coloraide import Color
from pikepdf import Dictionary, Name
from PIL import Image, ImageCms

from rip_workers import Ticket, run
from rip_workers.ticket.resolve import merge
from tests.raster.artwork import document, encoded, other_press_profile, press_profile, saved, tagged, with_resources
from tests.raster.running import rip
from tests.support.readers import output_of

PATCHES = np.array([0, 77, 166, 255], np.uint8)[np.indices((4,) * 4).reshape(4, -1).T]


@pytest.fixture(scope="module")
def fogra(tmp_path_factory):
    """A profile that ArgyllCMS makes from the FOGRA39 measurements."""
    folder = tmp_path_factory.mktemp("fogra")
    shutil.copy("/usr/share/color/icc/FOGRA39L.ti3", folder / "press.ti3")
    output_of("colprof", "-ql", "-bl", "-kr", "-l300", "-DFogra", folder / "press")
    return folder / "press.icc"


def by_argyll(profile, cmyk):
    """The colours of these inks, clipped to sRGB as any picture of them must be."""
    lines = "".join(" ".join(map(str, patch / 255)) + "\n" for patch in cmyk).encode()
    labs = output_of("xicclu", "-v0", "-ff", "-ir", "-pl", profile, data=lines).decode().splitlines()
    return [Color("lab", [*map(float, lab.split())]).convert("srgb").clip() for lab in labs]


def mean_miss(picture, wanted):
    """Of the middles of 16 by 16 patches, in CIEDE2000."""
    fine = np.asarray(picture.convert("RGB").resize((16 * 16, 16 * 16), Image.Resampling.BOX), float)
    seen = fine.reshape(16, 16, 16, 16, 3)[:, 4:12, :, 4:12].mean(axis=(1, 3)).reshape(-1, 3) / 255
    return np.mean([Color("srgb", own).delta_e(other, method="2000") for own, other in zip(seen, wanted, strict=True)])


def write_chart(path):
    tifffile.imwrite(
        path, PATCHES.reshape(16, 16, 4).repeat(96, 0).repeat(96, 1), photometric="separated", resolution=(300, 300)
    )
    return path


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"bits": 2, "inks": "CcMmYK"}, {"proof_size": 256}])
def test_the_preview_and_the_proof_agree_with_a_second_colour_engine(tmp_path, fogra, keys):
    ticket = Ticket(**merge({"dpi": 300, "inks": "CMYK", "simulate": True, "output_profile": str(fogra)}, keys))
    report = run(write_chart(tmp_path / "a.tif"), tmp_path, ticket)
    assert report["colour"] == {"profile": "Fogra", "profile_from": "ticket", "cmyk": "unchanged", "in_previews": True}
    wanted = by_argyll(fogra, PATCHES)
    misses = [mean_miss(Image.open(tmp_path / f"a_p0001_{kind}.png"), wanted) for kind in ("preview", "proof")]
    assert max(misses) < 1


def test_the_viewer_shows_the_same_colours(tmp_path, fogra, make_queue):
    with make_queue().api() as api:
        job = api.client.submit(write_chart(tmp_path / "a.tif"), {"dpi": 300, "inks": "CMYK", "output_profile": fogra})
        api.work()
        tile = api.http.get(f"/view/{job['id']}/colours/3/0/0", params={"page": 1, "ink": [*"CMYK"]})
        alone = api.http.get(f"/view/{job['id']}/colours/0/5/5", params={"page": 1, "ink": "C", "dots": True})
    assert mean_miss(Image.open(io.BytesIO(tile.content)), by_argyll(fogra, PATCHES)) < 1
    assert len(Image.open(io.BytesIO(alone.content)).getcolors()) <= 2


def test_a_calibration_is_taken_back_out_before_the_profile(tmp_path, fogra):
    (curve := tmp_path / "tone.csv").write_text("Input,Output\n0,0\n25,42\n50,70\n75,88\n100,100")
    keys = {"dpi": 300, "inks": "CMYK", "simulate": True, "calibration": str(curve), "proof_size": 256}
    run(chart := write_chart(tmp_path / "a.tif"), tmp_path, Ticket(output_profile=str(fogra), **keys))
    assert mean_miss(Image.open(tmp_path / "a_p0001_proof.png"), by_argyll(fogra, PATCHES)) < 1
    assert not run(chart, tmp_path, Ticket(**keys))["colour"]["in_previews"]


def pdfx(content, profile, **resources):
    pdf = document(content)
    intent = Dictionary(S=Name.GTS_PDFX, DestOutputProfile=pdf.make_stream(profile, N=4))
    pdf.Root.OutputIntents = [intent]
    return with_resources(pdf, ColorSpace={"T": tagged(pdf, press_profile(), 4)}, **resources)


STRIPES = "0.3 0.6 0.2 rg 0 0 10 20 re f /T cs 0.8 0.4 0.2 0 sc 10 0 10 20 re f "
STRIPES += "0.8 0.4 0.2 0 k 20 0 10 20 re f 0 0 0 1 k 30 0 10 20 re f"


def stripes(artwork, **keys):
    return rip(artwork, inks="CMYK", **keys).ink[10, 5::10].astype(int)


def test_a_pdfx_file_is_separated_by_its_own_intent(tmp_path, fogra):
    own = stripes(saved(pdf := pdfx(STRIPES, fogra.read_bytes())))
    del pdf.Root.OutputIntents
    assert (own == stripes(saved(pdf), output_profile=str(fogra))).all()
    assert (np.abs(own - stripes(saved(pdf))).max(axis=1) > 3).tolist() == [True, True, False, False]


def test_its_objects_keep_their_rendering_intents_unless_the_ticket_has_one():
    content = "0.02 0.02 0.1 rg /Perceptual ri 0 0 10 20 re f 0.9 0.9 1 rg /AbsoluteColorimetric ri 10 0 10 20 re f"
    artwork = saved(pdfx(content, other_press_profile()))
    own, forced = stripes(artwork), [stripes(artwork, intent=intent) for intent in ("perceptual", "absolute")]
    assert (own[0] == forced[0][0]).all() and (own[1] == forced[1][1]).all() and (own[1] != forced[0][1]).any()


@pytest.mark.slow
@pytest.mark.parametrize("layout", [{}, {"copies": 2, "roll": "40mm"}])
def test_the_report_and_the_composite_have_the_file_s_profile(tmp_path, fogra, make_queue, layout):
    (source := tmp_path / "a.pdf").write_bytes(saved(pdfx(STRIPES, fogra.read_bytes())))
    report = run(source, tmp_path / "out", Ticket(**(keys := {"dpi": 72, "inks": "CMYK", "composite": True} | layout)))
    assert (report["colour"]["profile"], report["colour"]["profile_from"]) == ("Fogra", "artwork")
    assert len(list((tmp_path / "out").iterdir())) == 3
    with tifffile.TiffFile(tmp_path / "out/a_p0001.tif") as tiff:
        assert tiff.pages[0].iccprofile == fogra.read_bytes()
    queue = make_queue()
    job = queue.submit(source, **keys)
    queue.work()
    assert queue.checksums(job) == {file["name"]: file["sha256"] for file in report["files"]}


@pytest.mark.parametrize("kind", ["pdfx", "pdf", "tiff"])
def test_cmyk_for_another_press_is_converted_if_asked_and_black_stays_pure(tmp_path, fogra, kind):
    made_for, printed_on = (fogra.read_bytes(), press_profile())[:: 1 if kind == "pdfx" else -1]
    (profile := tmp_path / "ours.icc").write_bytes(printed_on)
    stated = np.array([[204, 102, 51, 0], [0, 0, 0, 255]], np.uint8)
    artwork = {
        "pdfx": saved(pdfx(STRIPES, made_for)),
        "pdf": saved(document("0.8 0.4 0.2 0 k 0 0 30 20 re f 0 0 0 1 k 30 0 10 20 re f")),
        "tiff": encoded(
            Image.frombytes("CMYK", (40, 20), np.tile(stated.repeat((30, 10), 0), (20, 1)).tobytes()),
            "TIFF",
            dpi=(72, 72),
        ),
    }[kind]
    kept = rip(artwork, inks="CMYK", output_profile=str(profile))
    assert (kept.ink[10, 25::10] == stated).all() and ("made for 'Fogra'" in kept.warnings) == (kind == "pdfx")
    converted = stripes(artwork, output_profile=str(profile), convert_cmyk=True)[2:]
    link = ImageCms.buildTransform(io.BytesIO(made_for), io.BytesIO(printed_on), "CMYK", "CMYK", 1, 0x2000)
    wanted = np.asarray(link.apply(Image.new("CMYK", (1, 1), (204, 102, 51, 0))))[0, 0]
    assert np.abs(converted[0] - wanted).max() <= 2 < np.abs(converted[0] - stated[0]).max()
    assert converted[1].tolist() == [0, 0, 0, 255]


def test_a_damaged_intent_is_passed_over_with_a_warning():
    assert "output intent is damaged" in rip(saved(pdfx(STRIPES, b"no profile")), inks="CMYK").warnings
