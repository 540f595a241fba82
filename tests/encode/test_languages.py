"""ZPL, TSPL and ESC/POS, and what all the languages share."""

import io
import re

import numpy as np
import pytest
from escpos.printer import Dummy
from PIL import Image

from rip_workers import InputError, Ticket, TicketError, run
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.encode import page
from tests.support.artwork import checksums, write_image
from tests.support.languages import read_escpos, read_pwg, read_tspl, read_zpl
from tests.support.readers import read_grey

READERS = {"zpl": read_zpl, "tspl": read_tspl, "escpos": read_escpos, "pwg": read_pwg}
PRINTERS = [
    {"preset": "zebra-203"},
    {"preset": "zebra-300", "zpl_encoding": "hex", "negative": True},
    {"preset": "tspl-203", "negative": True},
    {"preset": "receipt-58"},
    {"preset": "receipt-80"},
    {"format": "pwg", "dpi": 150},
    {"format": "pwg", "dpi": "200x100", "bits": 8},
    {"preset": "receipt-512"},
]


def printed(source, folder, **values):
    ticket = Ticket(**values)
    run(source, folder, ticket)
    return (folder / f"{source.stem}.{ticket.format}").read_bytes()


def plates(source, folder, **values):
    run(source, folder, Ticket(**values | {"format": "tiff"}))
    return [read_grey(path) for path in sorted(folder.glob("*.tif"))]


def assert_same_dots(pages, wanted):
    assert len(pages) == len(wanted) > 0
    for found, plate in zip(pages, wanted, strict=True):
        assert np.array_equal(found[:, : plate.shape[1]], plate)
        assert found.shape[1] - plate.shape[1] < 8 and (found[:, plate.shape[1] :] == 255).all()


@pytest.fixture
def small(tmp_path):
    return write_image(tmp_path / "a.png", np.zeros((16, 16)), dpi=203)


@pytest.mark.slow
@pytest.mark.parametrize("values", PRINTERS, ids=str)
def test_every_page_reads_back_to_the_plate_whatever_the_bands(tmp_path, pdf, values):
    data = printed(pdf, tmp_path / "whole", **values)
    assert_same_dots(READERS[Ticket(**values).format](data), plates(pdf, tmp_path / "tiff", **values))
    assert printed(pdf, tmp_path / "bands", **values, band_rows=7) == data


def test_python_escpos_writes_the_same_receipt(tmp_path, pdf):
    values = {"preset": "receipt-80", "pages": "2"}
    theirs = Dummy(profile="TM-T20II")
    theirs.hw("INIT")
    theirs.image(Image.fromarray(plates(pdf, tmp_path, **values)[0]), fragment_height=4096 // 72)
    theirs.cut(feed=False)
    assert printed(pdf, tmp_path, **values) == theirs.output


@pytest.mark.parametrize("encoding", ["z64", "hex"])
def test_a_long_label_is_a_stack_of_fields_that_firmware_takes(tmp_path, encoding):
    grey = np.random.default_rng(0).integers(0, 256, (3000, 811))
    grey[900:1100], grey[1900:2000], grey[2100:2200, 300:] = 0, 255, 255
    source = write_image(tmp_path / "long.png", grey, dpi=203)
    data = printed(source, tmp_path, format="zpl", dpi=203, zpl_encoding=encoding)
    assert_same_dots(read_zpl(data), plates(source, tmp_path, dpi=203))
    sizes = list(map(int, re.findall(rb"\^GFA,(\d+)", data)))
    assert len(sizes) == 4 and max(sizes) <= 99_999
    assert (b":Z64:" in data) == (encoding == "z64")


@pytest.mark.parametrize(
    ("values", "start", "end"),
    [
        ({"format": "zpl"}, b"^XA^PW16^LL16\n^LH0,0^LS0^PON^PMN^LRN\n^FO0,0^GFA,32,32,2,", b"^FS\n^PQ1^XZ\n"),
        (
            {"format": "zpl", "darkness": 0, "speed": 4, "tracking": "mark", "finishing": "cut", "copies": 12},
            b"^XA~SD00^PR4^MNM^MMC^PW16",
            b"^PQ12^XZ\n",
        ),
        ({"format": "zpl", "tracking": "gap", "finishing": "tear"}, b"^XA^MNY^MMT^PW16", b""),
        ({"format": "zpl", "tracking": "continuous"}, b"^XA^MNN^PW16", b""),
        (
            {"format": "tspl"},
            b"SIZE 2.1 mm,2.1 mm\r\nDIRECTION 0,0\r\nREFERENCE 0,0\r\nCLS\r\nBITMAP 0,0,2,16,0,\0",
            b"\0\r\nPRINT 1,1\r\n",
        ),
        (
            {"format": "tspl", "darkness": 0, "speed": 3, "tracking": "gap", "finishing": "cut", "copies": 2},
            b"SIZE 2.1 mm,2.1 mm\r\nDIRECTION 0,0\r\nREFERENCE 0,0\r\n"
            b"GAP 3 mm,0 mm\r\nDENSITY 0\r\nSPEED 3\r\nSET CUTTER 1\r\nCLS",
            b"PRINT 1,2\r\n",
        ),
        ({"format": "tspl", "tracking": "mark", "tracking_length": "0.1in"}, b"\nBLINE 2.54 mm,0 mm\r\nCLS", b""),
        ({"format": "tspl", "tracking": "continuous"}, b"\nGAP 0 mm,0 mm\r\nCLS", b""),
        ({"format": "escpos"}, bytes.fromhex("1b40 1d763000 0200 1000 ff"), b"\xff"),
        (
            {"format": "escpos", "darkness": -2, "speed": 9, "finishing": "cut"},
            bytes.fromhex("1b40 1d284b020031fe 1d284b02003209 1d7630"),
            bytes.fromhex("ff 1d564200"),
        ),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_only_the_keys_that_are_set_become_commands(tmp_path, small, values, start, end):
    data = printed(small, tmp_path, dpi=203, **values)
    assert start in data and data.endswith(end)


@pytest.mark.parametrize(
    ("name", "order"),
    [("zpl", [0, 0, 1, 1]), ("tspl", [0, 0, 1, 1]), ("escpos", [0, 1, 0, 1]), ("pwg", [0, 1, 0, 1])],
)
def test_copies(tmp_path, pdf, name, order):
    values = {"format": name, "dpi": 203, "pages": "2-3", "finishing": "cut"}
    wanted = plates(pdf, tmp_path, **values)
    assert_same_dots(READERS[name](printed(pdf, tmp_path, **values, copies=2)), [wanted[index] for index in order])


def test_copies_do_not_fill_the_disk(tmp_path, small, monkeypatch):
    monkeypatch.setattr(page, "_MOST_REPEATED_BYTES", 400)
    with pytest.raises(TicketError, match="at most 10 at a time"):
        printed(small, tmp_path, format="escpos", dpi=203, copies=11)


@pytest.mark.parametrize("name", [*READERS, "gcode"])
def test_the_artwork_s_name_reaches_no_machine(tmp_path, small, name):
    odd = write_image(tmp_path / "^XZ~JR\nPRINT 9\nM3 S999.png", np.zeros((16, 16)), dpi=203)
    files = [run(source, tmp_path, Ticket(format=name, dpi=203, preview=False))["files"] for source in (small, odd)]
    assert files[0][0]["sha256"] == files[1][0]["sha256"]


def test_dots_that_spell_a_command_do_not_work_a_receipt_printer(tmp_path):
    def receipt(spelled):
        dots = np.unpackbits(np.frombuffer(bytes.fromhex(spelled), np.uint8))[None]
        source = write_image(tmp_path / "a.png", 255 - 255 * dots, dpi=203)
        return printed(source, tmp_path, format="escpos", dpi=203)

    assert receipt("1014010005") == bytes.fromhex("1b40 1d28440300140100 1d76300005000100 1014010005 1d28440300140101")
    with pytest.raises(InputError, match="form a command"):
        receipt("10140801031401060208")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"preset": "zebra-203", "inks": "CMYK"}, "inks: must be K for format zpl"),
        ({"preset": "grbl-laser", "inks": "K,all"}, "inks: must be K"),
        ({"format": "pwg", "bits": 8, "inks": "CMYK,White"}, "inks: must be K or CMYK"),
        ({"format": "pwg", "inks": "CMYK"}, "bits: must be 8 for colour"),
        ({"format": "pwg", "bits": 8, "inks": "CMYK", "output_profile": "a.icc"}, "output_profile: .* sRGB"),
        ({"format": "pwg", "bits": 8, "inks": "CMYK", "negative": True}, "negative: .* use inks K"),
        ({"format": "pwg", "bits": 2}, "bits: must be 1 or 8"),
        ({"format": "pwg", "dpi": 203.2}, "dpi: .* whole numbers"),
        ({"format": "pwg", "sides": "two-sided-long-edge", "copies": 2}, "copies: two-sided"),
        ({"preset": "tspl-203", "bits": 8}, "bits: must be 1"),
        ({"preset": "grbl-laser", "polarity": "negative"}, "polarity: .* use negative"),
        ({"format": "escpos"}, "dpi: .* 180 or 203 or 300"),
        ({"format": "zpl", "dpi": "203x300"}, "dpi: no printer"),
        ({"preset": "zebra-203", "darkness": 31}, "darkness: .* 0 to 30"),
        ({"preset": "tspl-203", "darkness": 16}, "darkness: .* 0 to 15"),
        ({"preset": "receipt-58", "speed": 0}, "speed: .* 1 to 13"),
        ({"preset": "zebra-203", "speed": "4^XZ"}, "speed: .* not a number"),
        ({"preset": "tspl-203", "tracking_length": "2mm"}, "tracking_length: .* set tracking"),
        ({"format": "gcode", "bed": "400"}, "bed: .* 400x400mm"),
        ({"format": "gcode", "two_way": False, "two_way_offset": "-0.1mm"}, "two_way_offset: no row"),
    ],
    ids=str,
)
def test_a_ticket_that_the_language_cannot_hold_is_refused(values, message):
    with pytest.raises(TicketError, match=message):
        Ticket(**values)


@pytest.mark.parametrize("values", [{"preset": "zebra-203"}, {"preset": "tspl-203"}, {"format": "escpos", "dpi": 203}])
def test_a_page_wider_than_the_head_is_refused_with_a_width_that_fits(tmp_path, pdf, values):
    with pytest.raises(TicketError, match="the head has") as refusal:
        printed(pdf, tmp_path, **values, width="210mm")
    assert printed(pdf, tmp_path, **values, pages=2, width=re.search(r"set width to (\S+)", str(refusal.value))[1])


def test_a_label_longer_than_zpl_can_count_is_refused(tmp_path):
    with pytest.raises(TicketError, match="ends at 32000"):
        printed(write_image(tmp_path / "a.png", np.zeros((32001, 8)), dpi=203), tmp_path, preset="zebra-203")


def test_a_key_of_another_language_gets_a_warning(tmp_path, small):
    report = run(small, tmp_path, Ticket(preset="grbl-laser", copies=2, darkness=99))
    assert [warning.split()[0] for warning in report["warnings"]] == ["darkness"]


@pytest.mark.parametrize("values", [PRINTERS[index] for index in (0, 2, 3, 6)], ids=str)
def test_calibration_targets_read_back_to_their_plates(tmp_path, values):
    ticket = Ticket(**values)
    for each in (ticket, Ticket(**values | {"format": "tiff"})):
        write_targets(each, tmp_path)
    for name in ("wedge", "dots"):
        pages = READERS[ticket.format]((tmp_path / f"{name}.{ticket.format}").read_bytes())
        assert_same_dots(pages, [read_grey(tmp_path / f"{name}_p0001_K.tif")])


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        {"preset": "zebra-203"},
        {"preset": "tspl-203"},
        {"preset": "receipt-58", "copies": 2},
        {"format": "pwg", "dpi": 100, "bits": 8},
        {"preset": "grbl-laser", "dpi": 100},
    ],
    ids=str,
)
def test_the_queue_makes_the_same_files_and_shows_the_plate(make_queue, tmp_path, pdf, values):
    values = values | {"simulate": True, "pages": "1-2"}
    report = run(pdf, tmp_path / "local", Ticket(**values))
    plate = plates(pdf, tmp_path / "tiff", **values | {"copies": 1})[1]
    local, pictures = checksums(tmp_path / "local"), checksums(tmp_path / "tiff")
    assert {name: local[name] for name in local if ".png" in name} == {
        name: pictures[name] for name in pictures if ".png" in name
    }
    with make_queue().api() as api:
        job_id = api.submit(pdf, **values, band_rows=150)
        api.work()
        assert api.checksums(job_id) == local
        file = report["pages"][1]["inks"][0]["file"]
        tile = api.http.get(f"/view/{job_id}/tiles/{file}/0/0/0?page=2&ink=K").raise_for_status()
    assert np.array_equal(Image.open(io.BytesIO(tile.content)).convert("L"), plate[:256, :256])
