"""A whole PDF prints although its offsets are wrong or its header is gone. One that has lost an object does not."""

import re

import numpy as np
import pikepdf
import pytest
from pikepdf import Dictionary, Name

from rip_api.hotfolder.completeness import Completeness, inspect_file, is_continuation
from rip_workers.base.errors import InputError
from rip_workers.raster.readers import sniff
from tests.raster.artwork import CORNER, document, saved, with_resources
from tests.raster.running import rip

PACKED = {"object_stream_mode": pikepdf.ObjectStreamMode.generate}


def by_qpdf(**options):
    pdf = document(f"/G gs {CORNER}")
    with_resources(pdf, ExtGState={"G": pdf.make_indirect(Dictionary(Type=Name.ExtGState, LW=2))})
    return saved(pdf, **options)


def by_hand(catalog=b"", spare=b"null", *, hybrid=False):
    """Object 5 is a graphics setting. In a hybrid file, as Word writes it, that is in an object stream."""
    setting = b"<</Type/ExtGState/LW 2>>"

    def stream(keys, data):
        return b"<<%b/Length %d>>\nstream\n%b\nendstream" % (keys, len(data), data)

    objects = {
        1: b"<</Type/Catalog/Pages 2 0 R/Spare 8 0 R%b>>" % catalog,
        2: b"<</Type/Pages/Count 1/Kids[3 0 R]>>",
        3: b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 40 20]/Resources<</ExtGState<</G 5 0 R>>>>/Contents 4 0 R>>",
        4: stream(b"", f"/G gs {CORNER}".encode()),
        8: spare,
    }
    if hybrid:
        objects[6] = stream(b"/Type/ObjStm/N 1/First 4", b"5 0 " + setting)
        objects[7] = stream(b"/Type/XRef/Size 9/Index[5 1]/W[1 2 1]/Root 1 0 R", b"\2\0\6\0")
    else:
        objects[5] = setting
    data, offsets = b"%PDF-1.7\n", {}
    for number, text in objects.items():
        offsets[number] = len(data)
        data += b"%d 0 obj\n%b\nendobj\n" % (number, text)
    rows = (b"%010d 00000 n \n" % offsets[n] if n in offsets else b"0000000000 65535 f \n" for n in range(9))
    table, end = len(data), b"trailer\n<</Size 9/Root 1 0 R%b>>\nstartxref\n%d\n%%%%EOF\n"
    data += b"xref\n0 9\n" + b"".join(rows) + end % (b"", table)
    return data + b"xref\n0 0\n" + end % (b"/Prev %d/XRefStm %d" % (table, offsets[7]), len(data)) if hybrid else data


FILES = {
    "plain": by_qpdf,
    "packed": lambda: by_qpdf(**PACKED),
    "linearized": lambda: by_qpdf(linearize=True),
    "linearized and packed": lambda: by_qpdf(linearize=True, **PACKED),
    "encrypted": lambda: by_qpdf(linearize=True, encryption=pikepdf.Encryption(owner="x", user="", R=4), **PACKED),
    "hybrid": lambda: by_hand(hybrid=True),
    "null object": by_hand,
    "real number": lambda: by_hand(spare=b"1.5"),
    "dangling reference": lambda: by_hand(b"/Outlines 6 0 R"),
}
HARMS = {
    "shifted": lambda data: data.replace(b"endobj\n", b"endobj\n%" + b"-" * 40 + b"\n", 1),
    "no header": lambda data: data[data.index(b"\n") + 1 :],
}


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("kind", FILES)
def test_a_whole_file_prints_and_a_hot_folder_takes_it(kind, harm, tmp_path):
    data, expected = HARMS[harm](FILES[kind]()), np.zeros((20, 40))
    expected[15:, :10] = 255
    result = rip(data, second_opinion="fail")
    assert np.array_equal(result.black, expected) and "repaired" in result.warnings
    (tmp_path / "file").write_bytes(data)
    assert inspect_file(tmp_path / "file")[:2] == ("pdf", Completeness.WHOLE)


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("number", [4, 6, 8])
def test_a_file_that_has_lost_an_object_is_refused(number, harm):
    data = re.sub(rb"(?s)\n%d 0 obj.*?endobj" % number, b"", by_hand(hybrid=True))
    with pytest.raises(InputError, match="damaged"):
        rip(HARMS[harm](data))


def test_a_broken_object_stream_is_refused():
    with pytest.raises(InputError, match="damaged"):
        rip(HARMS["shifted"](by_hand(hybrid=True).replace(b"5 0 <</Type", b"????<</Type")))


def test_the_second_part_of_a_file_is_no_file_of_its_own(tmp_path):
    data = by_hand()
    cut = data.index(b"5 0 obj")
    (tmp_path / "first").write_bytes(data[:cut])
    (tmp_path / "second").write_bytes(data[cut:])
    assert is_continuation(tmp_path / "second", inspect_file(tmp_path / "first"))
    with pytest.raises(InputError, match="damaged"):
        rip(data[cut:])


def test_no_start_of_a_linearized_file_looks_whole(tmp_path):
    data = by_qpdf(linearize=True)
    for size in range(20, len(data) - 2, 3):
        (tmp_path / "file").write_bytes(data[:size])
        assert inspect_file(tmp_path / "file").completeness is not Completeness.WHOLE, size


def test_the_start_of_the_file_decides_between_pdf_and_postscript(tmp_path):
    for data, kind in ((b"1 0 obj\n<<>>\nstream\n%!PS-AdobeFont", "pdf"), (b"%!PS\n1 0 obj\n<<>>", "ps")):
        (tmp_path / "file").write_bytes(data)
        assert sniff(tmp_path / "file") == kind
