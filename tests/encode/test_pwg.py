import io
import itertools
import struct

import numpy as np
import pikepdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from rip_workers import Ticket, run
from rip_workers.drivers.pwg import PwgWriter
from tests.support.artwork import checksums, write_pdf
from tests.support.languages import read_pwg
from tests.support.readers import output_of

SRGB = {"format": "pwg", "bits": 8, "inks": "CMYK", "dpi": 72}
CUBE = np.array(list(itertools.product(range(0, 256, 17), repeat=3)), np.uint8).reshape(64, 64, 3)


def printed(source, **values):
    assert run(source, source.parent, Ticket(**values))["warnings"] == []
    return source.with_suffix(".pwg").read_bytes()


def write_squares(path, colours):
    """A PDF of 64 by 64 points, filled from its top left with a square for each of these colour operators."""
    pdf = pikepdf.new()
    squares = (f"{colour} {index % 64} {63 - index // 64} 1 1 re f" for index, colour in enumerate(colours))
    pdf.add_blank_page(page_size=(64, 64)).Contents = pdf.make_stream(" ".join(squares).encode())
    pdf.save(path)
    return path


@settings(max_examples=25)
@given(
    runs=st.lists(st.tuples(st.sampled_from([1, 2, 3, 127, 128, 129, 300]), st.booleans()), min_size=1, max_size=6),
    repeats=st.lists(st.sampled_from([1, 2, 256, 257]), min_size=2, max_size=3),
)
def test_cups_reads_runs_literals_and_repeated_rows_of_any_length(runs, repeats):
    random = np.random.default_rng(0)
    pieces = [random.integers(0, 256, (len(repeats), 1 if flat else size, 3), np.uint8) for size, flat in runs]
    rows = np.hstack(
        [np.broadcast_to(piece, (len(repeats), size, 3)) for piece, (size, _) in zip(pieces, runs, strict=True)]
    )
    rgb, ticket = rows.repeat(repeats, axis=0), Ticket(**SRGB)
    writer = PwgWriter(file := io.BytesIO(), ticket.plate_shape(rgb.shape[1], len(rgb)), ticket, "CMYK")
    writer.add(*~rgb.transpose(2, 0, 1), np.zeros(rgb.shape[:2], np.uint8))
    assert np.array_equal(read_pwg(b"RaS2" + file.getvalue())[0], rgb.squeeze())


@pytest.mark.parametrize(("values", "space"), [({}, 3), ({"bits": 8}, 18), (SRGB, 19)], ids=str)
def test_the_header_agrees_with_ghostscript_s(tmp_path, values, space):
    source = write_pdf(tmp_path / "a.pdf", [(612, 792)])
    ours = printed(source, **values | {"format": "pwg", "dpi": "100x50"})[:1800]
    options = f"-dcupsColorSpace={space}", f"-dcupsBitsPerColor={values.get('bits', 1)}", "-sMediaClass=PwgRaster"
    theirs = output_of("gs", "-q", "-sstdout=%stderr", "-sDEVICE=pwgraster", "-r100x50", *options, "-o", "-", source)
    assert ours[:456] == theirs[:456]
    assert struct.unpack_from(">8I", ours, 456) == (0, 1, 1, 0, 0, 850, 550, 0xFFFFFF)
    assert ours[1736:].rstrip(b"\0") == b"na_letter_8.5x11in"


@pytest.mark.parametrize(
    ("size", "sides", "name", "flags"),
    [
        ((595, 842), "two-sided-long-edge", b"iso_a4_210x297mm", (1, 0)),
        ((288, 432), "two-sided-short-edge", b"na_index-4x6_4x6in", (1, 1)),
        ((144, 72), "one-sided", b"custom_50.8x25.4mm_50.8x25.4mm", (0, 0)),
    ],
)
def test_the_header_names_the_paper_and_the_sides(tmp_path, size, sides, name, flags):
    header = printed(write_pdf(tmp_path / "a.pdf", [size]), format="pwg", dpi=100, sides=sides)[4:1800]
    assert header[1732:].rstrip(b"\0") == name
    assert struct.unpack_from(">2I", header, 352) == size
    assert (header[275], header[371]) == flags


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_srgb_keeps_the_artwork_s_colours_and_so_does_the_preview(tmp_path, kind):
    source = tmp_path / f"cube.{kind}"
    if kind == "png":
        Image.fromarray(CUBE).save(source, dpi=(72, 72))
    else:
        write_squares(source, ("{:f} {:f} {:f} rg".format(*colour / 255) for colour in CUBE.reshape(-1, 3)))
    assert np.array_equal(read_pwg(printed(source, **SRGB))[0], CUBE)
    assert np.abs(np.asarray(Image.open(tmp_path / "cube_p0001_preview.png"), int) - CUBE).max() <= 1


def test_a_proof_without_gain_shows_the_srgb(tmp_path):
    colours = CUBE[::9, ::9]
    Image.fromarray(colours.repeat(20, axis=0).repeat(20, axis=1)).save(source := tmp_path / "a.png", dpi=(72, 72))
    printed(source, **SRGB, simulate=True, proof_saturation=0)
    assert np.abs(np.asarray(Image.open(tmp_path / "a_p0001_proof.png"), int)[10::20, 10::20] - colours).max() <= 1


def test_srgb_shows_process_colours_as_poppler_does(tmp_path):
    colours = "1 0 0 0 k", "0 1 0 0 k", "0 1 1 0 k", "0 0 0 1 k", "0 0 0 0 k", "0 g", "0.4 g"
    source = write_squares(tmp_path / "a.pdf", colours)
    poppler = np.asarray(Image.open(io.BytesIO(output_of("pdftoppm", "-r", 720, source))), int)[5, 5:70:10]
    assert np.abs(read_pwg(printed(source, **SRGB))[0][0, :7] - poppler).max() <= 2


@pytest.mark.slow
def test_the_queue_makes_the_same_srgb(make_queue, tmp_path, pdf):
    queue = make_queue()
    job_id = queue.submit(pdf, **SRGB, simulate=True, band_rows=50)
    queue.work()
    run(pdf, tmp_path / "out", Ticket(**SRGB, simulate=True))
    assert queue.checksums(job_id) == checksums(tmp_path / "out")
