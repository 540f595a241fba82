import contextlib
import dataclasses
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pikepdf
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base import fork_server
from rip_workers.base.errors import CrashError, InputError, ServiceError, TicketError
from rip_workers.base.limits import Limits
from rip_workers.raster.read import preflight, rasterize
from rip_workers.raster.readers import sniff
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.ticket.model import Ticket
from tests.raster.artwork import FILL, document, encoded, noise, pdf_of, saved
from tests.raster.running import rip

ENDLESS = b"%!\n{} loop"


def started(folder, artwork, limits=None, check=lambda: None, **keys):
    (folder / "input").write_bytes(artwork)
    source = Source.of(folder / "input", Ticket(**keys), limits or Limits(), folder, print)
    document = preflight(source, sniff(source.path))
    return rasterize(dataclasses.replace(source, check=check, band_rows=lambda _: 8), document, None, Effects())


def until(condition):
    deadline = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def ghostscript_of(parent):
    for child in psutil.Process(parent).children():
        with contextlib.suppress(psutil.NoSuchProcess):
            if "-dSAFER" in child.cmdline() and not child.cmdline()[0].endswith("sh"):  # past the shell that starts it
                return child
    return None


@pytest.fixture(autouse=True)
def no_process_is_left():
    with fork_server.forked("os", "os:getpid"):  # the fork server stays
        pass
    before = psutil.Process().children()
    yield
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize(
    ("artwork", "cause"),
    [
        (b"", "empty"),
        (b"Dear printer, 100%! Thanks", "unknown"),
        (b"<html><svg/></html>", "unknown"),
        (b"PK\x03\x04 mimetype %PDF-1.4", "zip"),
        (b"%PDF-1.7\n", "damaged"),
        (saved(pikepdf.new()), "no pages"),
        (b"<svg width='9' height='9'><rect", "damaged"),
        (b"\xc5\xd0\xd3\xc6\x1e", "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files(artwork, cause):
    with pytest.raises(InputError, match=cause):
        rip(artwork)


@pytest.mark.parametrize(
    ("artwork", "keys"),
    [
        (pdf_of(FILL, size=(14400, 14400), UserUnit=75000), {}),
        (pdf_of(FILL), {"width": "900m"}),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9000000 9000000\n", {}),
        (b"%!\n<< /PageSize [400000 400000] >> setpagedevice showpage", {}),
        (b"%!\n<< /PageSize [40000000 40000000] >> setpagedevice showpage", {}),
        (b"P5 2000000 2000000 255\n", {}),
        (b'<svg width="1e9" height="1e9"/>', {}),
        (encoded(noise(2, 2), "PNG"), {"width": "900m"}),
    ],
    ids=["pdf", "width", "eps", "ps", "larger ps", "pnm", "svg", "png"],
)
def test_an_absurd_size_is_refused(artwork, keys):
    with pytest.raises(InputError, match="too large"):
        rip(artwork, **keys)


def test_the_page_limit():
    for artwork in (pdf_of(FILL, FILL, FILL), b"%!\n{ showpage } loop"):
        with pytest.raises(InputError, match="RIP_MAX_PAGES"):
            rip(artwork, limits=Limits(max_pages=2))
    with pytest.raises(InputError, match="RIP_MAX_PAGES"):
        rip(b"%!\n{ showpage } loop", limits=Limits(max_pages=2), inks="CMYK")


def test_the_memory_limit():
    with pytest.raises(InputError, match="RIP_MAX_MEMORY"):
        rip(b"%!\n[ { 10000000 string } loop", limits=Limits(max_memory=300_000_000))
    with pytest.raises(InputError, match="RIP_MAX_MEMORY"):
        rip(encoded(noise(99, 99), "JPEG", progressive=True), limits=Limits(max_memory=9999))


@pytest.mark.parametrize(
    ("artwork", "inks"), [(ENDLESS, "K"), (ENDLESS, "CMYK"), (b"%!\n{ (chatter) print } loop", "K")]
)
def test_an_endless_loop_times_out(artwork, inks):
    with pytest.raises(InputError, match="RIP_MAX_SECONDS"):
        rip(artwork, limits=Limits(max_seconds=1), inks=inks)


def test_the_callers_time_does_not_count(tmp_path, monkeypatch):
    clock, lost = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000 * len(lost))
    for page in started(tmp_path, pdf_of(FILL), dpi=300):
        lost.extend(page.bands)
    assert np.concatenate(lost).min() == 255


def test_cancelling_and_closing_end_ghostscript(tmp_path):
    def cancel():
        if ghostscript_of(os.getpid()):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        next(started(tmp_path, ENDLESS, check=cancel))
    pages = started(tmp_path, pdf_of(FILL, size=(600, 800)))
    page = next(pages)
    next(page.bands)
    assert ghostscript_of(os.getpid())
    pages.close()


def test_ghostscript_outlives_the_thread_that_started_it(tmp_path):
    pages, first = started(tmp_path, pdf_of(FILL, size=(300, 300))), []
    thread = threading.Thread(target=lambda: first.append(next(pages)))
    thread.start()
    thread.join()
    assert sum(map(len, first[0].bands)) == 2500
    assert not list(pages)


def test_a_killed_ghostscript_is_a_crash(tmp_path):
    pages = started(tmp_path, pdf_of(FILL, size=(600, 800)))
    page = next(pages)
    ghostscript_of(os.getpid()).kill()
    with pytest.raises(CrashError):
        list(page.bands)


def test_ghostscript_dies_with_its_parent(tmp_path):
    script = f"from tests.raster.running import rip; rip({ENDLESS!r})"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parents[2], env=environment) as parent:
        try:
            gs = until(lambda: ghostscript_of(parent.pid))
        finally:
            parent.send_signal(signal.SIGKILL)

    def ended():
        try:
            return gs.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(ended)


def test_ghostscript_sees_no_secret(tmp_path, monkeypatch):
    monkeypatch.setenv("RIP_API_TOKEN", "sesame")
    locked = saved(document(FILL, size=(600, 800)), encryption=pikepdf.Encryption(user="sesame", owner="boss"))
    pages = started(tmp_path, locked, password="sesame")
    next(pages)
    gs = ghostscript_of(os.getpid())
    assert "sesame" not in f"{gs.cmdline()} {gs.environ()}"
    assert Path(gs.environ()["TMPDIR"]).is_relative_to(tmp_path)
    pages.close()


@pytest.mark.parametrize("mode", ["r", "w"])
def test_postscript_reaches_no_file(tmp_path, mode):
    (tmp_path / "private").write_text("kept")
    with pytest.raises(InputError, match="invalidfileaccess"):
        rip(f"%!\n({tmp_path / 'private'}) ({mode}) file showpage".encode())
    assert (tmp_path / "private").read_text() == "kept"


def test_a_missing_ghostscript_is_a_missing_service(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ServiceError, match="install ghostscript"):
        rip(pdf_of(FILL))


def test_the_pdf_path_imports_no_image_library():
    script = (
        f"import sys; from tests.raster.running import rip; rip({pdf_of(FILL)!r}); "
        "assert not {'pyvips', 'numba', 'tifffile', 'scipy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=False).returncode == 0


@pytest.mark.parametrize("keys", [{"paper": "A9"}, {"paper": "4x6"}, {"width": "0mm"}, {"rotate": 45}])
def test_wrong_keys(keys):
    with pytest.raises(TicketError, match=next(iter(keys))):
        Ticket(**keys)


def test_the_keys_survive_json():
    ticket = Ticket(paper="10 x 15 cm", rotate="270", show_layers="Art, Cut", hide_layers=["A, B"], page_box="Trim")
    assert Ticket(**ticket.as_json()) == ticket and ticket.show_layers == ("Art", "Cut")


@given(st.sampled_from(["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM"]), st.integers(0, 200), st.integers(0, 255))
def test_a_changed_byte_gives_a_page_or_a_message(kind, place, value):
    data = bytearray(encoded(noise(9, 9, 3), kind))
    data[place % len(data)] = value
    try:
        assert rip(bytes(data), limits=Limits(max_pixels=10**6)).pages
    except InputError as error:
        assert "; " in str(error)


def test_the_name_plays_no_part(tmp_path):
    (tmp_path / "scan.pdf").write_bytes(encoded(noise(2, 2), "PNG"))
    assert sniff(tmp_path / "scan.pdf") == "png"
