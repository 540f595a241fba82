"""A worker's Ghostscript draws one PDF after another, and no job can tell."""

import io
from pathlib import Path

import pikepdf
import psutil
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from pikepdf import Dictionary, Name

from rip_workers import InputError, Ticket, run
from rip_workers.raster.ghostscript.child import POOL
from rip_workers.raster.ghostscript.process import ghostscript_version
from tests.support.artwork import checksums, write_pdf
from tests.support.waiting import wait_for

SHARES = int(ghostscript_version().split(".")[0]) >= 10


@pytest.fixture(autouse=True)
def closed_afterwards():
    yield
    POOL.is_open = False
    POOL.clear()


def waiting():
    return [child for child in psutil.Process().children() if child.name() == "gs"]


def font(width):
    """Its one letter is a bar of this width. Its name and its UniqueID are always the same."""
    pen = T2CharStringPen(1000, None)
    pen.moveTo((0, 0))
    for corner in ((width, 0), (width, 700), (0, 700)):
        pen.lineTo(corner)
    pen.closePath()
    builder = FontBuilder(1000, isTTF=False)
    builder.setupGlyphOrder([".notdef", "A"])
    builder.setupCFF("Twin", {"UniqueID": 4_000_001}, dict.fromkeys((".notdef", "A"), pen.getCharString()), {})
    builder.font["CFF "].cff.compile(file := io.BytesIO(), builder.font)
    return file.getvalue()


def page(path, content, *, bar=200, size=(100, 60), name="/Twin"):
    pdf = pikepdf.new()
    described = Dictionary(Type=Name.FontDescriptor, FontName=Name(name), Flags=32, FontBBox=[0, 0, 1000, 700])
    if name == "/Twin":
        described.FontFile3 = pdf.make_stream(font(bar), Subtype=Name.Type1C)
    typeface = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name(name), Encoding=Name.WinAnsiEncoding)
    typeface.FontDescriptor = described
    inverse = Dictionary(FunctionType=2, Domain=[0, 1], N=1, C0=[0.6], C1=[1])
    states = {"/Pale": Dictionary(TR=inverse), "/Half": Dictionary(ca=0.5)}
    added = pdf.add_blank_page(page_size=size)
    added.Resources = Dictionary(Font={"/F": typeface}, ExtGState=states)
    added.Contents = pdf.make_stream(f"{content} BT /F 12 Tf 10 10 Td (AAA) Tj ET".encode())
    pdf.save(path)
    return path


def outcome(source, folder, **keys):
    warnings = run(source, folder, Ticket(dpi=150, bits=8, **keys))["warnings"]
    return checksums(folder), warnings


def test_each_job_comes_out_as_it_does_alone(tmp_path):
    sources = [
        page(tmp_path / "thin.pdf", ""),
        page(tmp_path / "thick.pdf", "", bar=800),
        page(tmp_path / "pale.pdf", "/Pale gs 0 0 50 50 re f 0.5 g", size=(300, 400)),
        page(tmp_path / "clear.pdf", "/Half gs 0 0 50 50 re f"),
        page(tmp_path / "missing.pdf", "", name="/NoSuchFont"),
    ]
    alone = {source: outcome(source, tmp_path / source.stem) for source in sources}
    assert len({tuple(plates.values()) for plates, _ in alone.values()}) == len(sources) and not waiting()
    POOL.is_open, seen = True, set()
    for turn, source in enumerate([*sources, *sources[::-1]]):
        assert outcome(source, tmp_path / str(turn)) == alone[source]
        seen |= {process.pid for process in waiting()}
        assert all([path.name for path in Path(process.cwd()).iterdir()] == ["tmp"] for process in waiting())
    assert len(seen) == SHARES


def test_postscript_and_a_job_that_fails_leave_no_process(tmp_path):
    POOL.is_open = True
    (program := tmp_path / "a.ps").write_text("%!PS\n0 0 9 9 rectfill showpage")
    run(program, tmp_path / "out", Ticket(dpi=20))
    with pytest.raises(InputError, match="NoSuchFont"):
        outcome(page(tmp_path / "a.pdf", "", name="/NoSuchFont"), tmp_path / "out", strict_fonts=True)
    assert not waiting()


def test_one_that_died_while_it_waited_is_replaced(tmp_path):
    source = write_pdf(tmp_path / "a.pdf")
    alone, POOL.is_open = outcome(source, tmp_path / "alone"), True
    outcome(source, tmp_path / "first")
    for process in waiting():
        process.kill()
        wait_for(lambda: process.status() == psutil.STATUS_ZOMBIE, "its death")  # noqa: B023
    assert outcome(source, tmp_path / "second") == alone
