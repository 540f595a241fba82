import json
import subprocess
import sys

import numpy as np
import pytest
import zxingcpp

from rip_workers import Ticket, run
from rip_workers.base.notices import listed
from rip_workers.raster.labels import barcodes
from rip_workers.store.queries import notices_of
from tests.labels.artwork import ADDRESS, BOTH, TRACKING, at, code, label, modules, pdf, printed, read
from tests.raster.artwork import piped
from tests.support.artwork import checksums

LISTED = [{"format": "Code128", "text": TRACKING}, {"format": "QRCode", "text": ADDRESS}]
TOO_FINE = code("DataMatrix", "too fine", 200, 250, 5.5)


@pytest.mark.parametrize("keys", [{}, {"format": "bmp", "polarity": "negative"}, {"bits": 2, "inks": "CMYK"}], ids=str)
def test_the_report_lists_the_codes_on_each_page(keys):
    result = printed(pdf(label(), ""), **keys)
    assert [page["barcodes"] for page in result.report["pages"]] == [LISTED, []]
    assert [(notice["code"], notice["page"]) for notice in result.report["notices"]] == [("blank_page", 2)]


def test_a_code_that_the_plain_screen_spoils_is_named():
    result = printed(pdf("0.15 g " + label(mil=10)), solid_lines=False)
    assert TRACKING not in read(result.plate)
    assert f"Code128 '{TRACKING}'" in result.warnings and "--solid-lines" in result.warnings


@pytest.mark.parametrize("keys", [{}, {"band_rows": 300}], ids=str)
@pytest.mark.slow
def test_both_runners_name_a_lost_code_and_make_the_same_dots(make_queue, tmp_path, keys):
    (path := tmp_path / "a.pdf").write_bytes(pdf(at(20, 30, label() + TOO_FINE), size=(330, 500)))
    values = {"preset": "thermal-label", "dpi": 150, "crop": "content", "media": "4x6in"} | keys
    queue = make_queue()
    job_id = queue.submit(path, **values)
    queue.work()
    report = run(path, tmp_path / "out", Ticket(**values | {"band_rows": None}))
    (warning,) = report["warnings"]
    assert "not on the plate: DataMatrix 'too fine';" in warning and report["pages"][0]["barcodes"] == LISTED
    assert listed(notices_of(queue.job(job_id)))["warnings"] == [warning]
    assert queue.checksums(job_id) == checksums(tmp_path / "out")


def test_the_check_changes_no_dot_of_postscript():
    program = piped(pdf(label()), "pdftops", "-", "-")
    checked, plain = (printed(program, solid_lines=False, check_barcodes=on).plate for on in (True, False))
    assert np.array_equal(checked, plain)


def test_a_large_page_is_read_in_bounded_windows_that_miss_nothing(monkeypatch):
    monkeypatch.setattr(barcodes, "_WINDOW_PIXELS", 40_000)
    sizes, real = [], zxingcpp.read_barcodes
    monkeypatch.setattr(zxingcpp, "read_barcodes", lambda picture: sizes.append(len(picture)) or real(picture))
    page, texts = np.zeros((2000, 200), np.uint8), [str(index) for index in range(15)]
    for index, each in enumerate(texts):
        page[137 * index : 137 * index + 63, 50:113] = np.kron(modules("QRCode", each), np.full((3, 3), 255))
    scanner = barcodes.Scanner(200, 2000)
    for band in np.array_split(page, 7):
        scanner.add(band)
    assert sorted(found.text for found in scanner.barcodes) == sorted(texts) and max(sizes) < 300


def test_a_code_that_makes_the_library_raise_hides_no_other(monkeypatch):
    real = zxingcpp.read_barcodes

    def garbled(picture, formats=None, **options):
        if formats is None or "PDF417" in repr(formats):
            raise ValueError
        return real(picture, formats, **options)

    monkeypatch.setattr(zxingcpp, "read_barcodes", garbled)
    assert {found["text"] for found in printed(pdf(label())).report["pages"][0]["barcodes"]} == BOTH


def test_a_job_without_the_check_lists_nothing_and_loads_no_reader(tmp_path):
    (tmp_path / "a.pdf").write_bytes(pdf(label()))
    ticket = "r.Ticket(preset='thermal-label', check_barcodes=False)"
    script = f"import sys, rip_workers as r; r.run('a.pdf', '.', {ticket}); sys.exit('zxingcpp' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert json.loads((tmp_path / "a_report.json").read_text())["pages"][0]["barcodes"] is None


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["QRCode", "DataMatrix", "Code128"])
def test_all_of_400_codes_are_read(kind):
    columns, across, down, height = (10, 58, 20, 14) if kind == "Code128" else (20, 29, 40, None)
    places = {f"{n:04}": (10 + n % columns * across, 10 + n // columns * down) for n in range(400)}
    content = "".join(code(kind, value, x, y, 10 if height else 13.34, height) for value, (x, y) in places.items())
    result = printed(pdf(content, size=(595, 842)), dpi=300)
    assert [found["text"] for found in result.report["pages"][0]["barcodes"]] == [*places] and not result.warnings
