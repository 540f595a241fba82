"""Half a file never stays in out/ as a finished job."""

import contextlib
import io
import itertools
import os
import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image

from rip_api.hotfolder import arrival
from rip_api.hotfolder.completeness import Completeness, inspect_file
from rip_api.hotfolder.watcher import Watcher
from tests.hotfolder.watching import names, settle
from tests.support.artwork import write_pdf

NOISE = np.random.default_rng(0).integers(1, 250, (24, 24, 3), np.uint8)
PAGE = b"10 10 50 50 rectfill showpage\n"
FIRST = b"%!\n<< /PageSize [72 72] >> setpagedevice\n" + PAGE


def saved(form, **options):
    Image.fromarray(NOISE).save(file := io.BytesIO(), form, **options)
    return file.getvalue()


def tiff(**options):
    tifffile.imwrite(file := io.BytesIO(), np.stack([NOISE] * 2), photometric="rgb", **options)
    return file.getvalue()


FILES = {
    "tiff, directory first": tiff(rowsperstrip=5),
    "tiff, big and tiled": tiff(bigtiff=True, tile=(16, 16), byteorder=">", compression="zlib"),
    "tiff, directory last": saved("TIFF", compression="tiff_lzw", dpi=(20, 20)),
    **{form: saved(form) for form in ("BMP", "PNG", "GIF", "WEBP", "PPM", "AVIF")},
}


@pytest.fixture
def clock(monkeypatch):
    """Returns a function that lets a watcher look once a second for so long, and tells whether it took the file."""
    seconds = itertools.count()
    monkeypatch.setattr(arrival, "time", time := type("Clock", (), {"monotonic": lambda: 0}))

    def taken_within(watcher, path, count):
        for now in itertools.islice(seconds, count):
            time.monotonic = lambda now=now: now
            watcher.poll()
        return not path.exists()

    return taken_within


@pytest.mark.parametrize("user", ["owner"], indirect=True)
@pytest.mark.parametrize("kind", FILES)
def test_no_start_of_an_image_looks_whole(tmp_path, kind):
    data, path = FILES[kind], tmp_path / "image"
    for size in range(40, len(data) - 16, 7):
        path.write_bytes(data[:size])
        assert inspect_file(path).completeness in (Completeness.UNFINISHED, Completeness.CUT_SHORT), size
    path.write_bytes(data)
    assert inspect_file(path).completeness is Completeness.WHOLE


@pytest.mark.parametrize("data", [FILES["BMP"], FILES["tiff, directory last"], FIRST + PAGE], ids=["bmp", "tiff", "ps"])
def test_a_writer_that_closes_pauses_and_appends_makes_one_job(api, hot, clock, data):
    watcher, path = Watcher(hot, api.client, settle=3), hot / "a"
    watcher.poll()
    path.write_bytes(data[:-20])
    assert not clock(watcher, path, 50)
    with path.open("ab") as file:
        file.write(data[-20:])
    assert clock(watcher, path, 6) and len(list(api.client.jobs())) == 1


@pytest.mark.parametrize("first_name", ["a.ps", "a.ps.part"])
def test_a_file_that_looks_whole_waits_for_as_long_as_it_is_open(api, hot, clock, first_name):
    watcher, path = Watcher(hot, api.client, settle=3), hot / "a.ps"
    watcher.poll()
    with (hot / first_name).open("wb", buffering=0) as file:
        file.write(FIRST)
        os.rename(hot / first_name, path)
        assert not clock(watcher, path, 400)
    os.utime(path, ns=(path.stat().st_atime_ns, 0))
    assert clock(watcher, path, 6)


def test_a_file_that_was_open_before_the_watcher_started_gets_time(api, hot, clock):
    with (path := hot / "a.ps").open("wb", buffering=0) as file:
        file.write(FIRST)
        assert not clock(watcher := Watcher(hot, api.client, settle=3), path, 50)
        file.write(PAGE)
        assert not clock(watcher, path, 400)
    assert clock(watcher, path, 6)


def assert_one_whole_job(api, hot, data, pages):
    assert [job["pages"]["done"] for job in api.client.jobs()] == [pages]
    assert names(hot / "out") == [*(f"a_p{page + 1:04d}_K.tif" for page in range(pages)), "a_report.json"]
    assert (hot / "done/a.ps").read_bytes() == data and names(hot) == ["done", "failed", "out", "ticket.toml"]


@pytest.mark.parametrize("how", ["in place", "appended", "at its old position"])
def test_results_are_withdrawn_when_more_of_the_file_comes(api, hot, how):
    (hot / "a.ps").write_bytes(FIRST)
    (hot / "a.toml").write_text("bits = 2")
    settle(api, hot)
    (hot / "out/a_p0001_K.tif").unlink()  # the press has taken it
    with (hot / ("done/a.ps" if how == "in place" else "a.ps")).open("wb" if "position" in how else "ab") as file:
        file.seek(len(FIRST) if "position" in how else file.tell())
        file.write(2 * PAGE)
    settle(api, hot)
    settle(api, hot)
    assert_one_whole_job(api, hot, FIRST + 2 * PAGE, 3)
    assert api.client.job(next(api.client.jobs())["id"])["ticket"]["bits"] == 2
    assert "Do not use them: a_p0001_K.tif\n" in (hot / "failed/a.ps.withdrawn.txt").read_text()


def test_a_rest_that_comes_while_the_job_runs_lets_nothing_out(api, hot):
    watcher = Watcher(hot, api.client, settle=0)
    (hot / "a.ps").write_bytes(FIRST)
    watcher.poll(), watcher.poll()
    api.work()
    (hot / "a.ps").write_bytes(PAGE)
    for _ in range(2):
        watcher.poll()
        assert not names(hot / "out")
    settle(api, hot, watcher)
    assert_one_whole_job(api, hot, FIRST + PAGE, 2)
    assert not names(hot / "failed")


def test_an_image_that_failed_is_mended_by_its_rest(api, hot):
    for part in (FILES["BMP"][:900], FILES["BMP"][900:]):
        (hot / "a.bmp").write_bytes(part)
        settle(api, hot)
        settle(api, hot)
    assert (hot / "done/a.bmp").read_bytes() == FILES["BMP"] and not names(hot / "failed")


def test_a_rest_whose_start_is_gone_is_not_printed(api, hot):
    (hot / "a.ps").write_bytes(FIRST)
    settle(api, hot)
    (hot / "done/a.ps").unlink()
    (hot / "a.ps").write_bytes(PAGE)
    settle(api, hot)
    assert not names(hot / "out") and names(hot / "failed") == ["a.ps", "a.ps.withdrawn.txt"]


def test_other_files_of_the_same_name_withdraw_nothing(api, hot, tmp_path):
    drops = {
        "a.pdf": [write_pdf(tmp_path / "a.pdf").read_bytes(), b"no artwork"],
        "b.ps": [FIRST] * 2,
        "c.ps": [PAGE] * 2,
    }
    for turn in range(2):
        for name, contents in drops.items():
            (hot / name).write_bytes(contents[turn])
        settle(api, hot)
        for path in (hot / "done").iterdir():
            path.touch()
    settle(api, hot)
    assert len(names(hot / "out")) == 10 and names(hot / "failed") == ["a.pdf", "a.pdf.txt"]


class Killed(BaseException):
    pass


@pytest.mark.slow
def test_a_watcher_that_is_killed_while_it_withdraws_loses_nothing(api, hot, monkeypatch):
    for allowed in itertools.count():
        (hot / "a.ps").write_bytes(FIRST)
        settle(api, hot)
        (hot / "a.ps").write_bytes(PAGE)
        changes, watcher = itertools.count(), Watcher(hot, api.client, settle=0)

        def mortal(change, changes=changes, allowed=allowed):
            def guarded(path, *more, **options):
                if str(path).startswith(str(hot)) and next(changes) >= allowed:
                    raise Killed
                return change(path, *more, **options)

            return guarded

        with monkeypatch.context() as patch, contextlib.suppress(Killed):
            for name in ("rename", "replace", "unlink"):
                patch.setattr(os, name, mortal(getattr(os, name)))
            watcher.poll(), watcher.poll()
        settle(api, hot)
        settle(api, hot)
        assert_one_whole_job(api, hot, FIRST + PAGE, 2)
        assert "The whole file is done again" in (hot / "failed/a.ps.withdrawn.txt").read_text()
        api.client.delete(next(api.client.jobs())["id"])
        for name in ("out", "done", "failed", ".rip-receipts"):
            shutil.rmtree(hot / name)
        if next(changes) <= allowed:
            break
    assert allowed > 6
