"""The libraries that read a stranger's PDF have Ghostscript's limits, and their end is never the caller's."""

import contextlib
import os
import signal
import subprocess
import sys
import zlib
from pathlib import Path

import psutil
import pytest
from pikepdf import Dictionary, Encryption, Name

from rip_workers.base import fork_server
from rip_workers.base.errors import CrashError, InputError
from rip_workers.base.limits import Limits
from rip_workers.raster import confined
from rip_workers.raster.pdf.in_child import pdfium, prepare
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from tests.raster.artwork import FILL, document, form, pdf_of, saved, with_resources
from tests.raster.running import rip
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow


def endless():
    """A small file that draws a billion times."""
    pdf = document("/X Do")
    inner = form(pdf, FILL)
    for _ in range(9):
        inner = form(pdf, "/X Do " * 10, Resources=Dictionary(XObject=Dictionary(X=inner)))
    return saved(with_resources(pdf, XObject={"X": inner}))


def drawing(folder, artwork, **limits):
    (folder / "input").write_bytes(artwork)
    source = Source.of(folder / "input", Ticket(), Limits(**limits), folder, print)
    return confined.started(source, "the test", pdfium.draw, {1: (8, 8)})


def confined_children(parent):
    """The children of a process's fork server. That of `rip run` is a copy of the command.

    The test process has other children with children of their own, such as the servers of earlier tests.
    """
    process, found = psutil.Process(parent), []
    for child in process.children():
        with contextlib.suppress(psutil.NoSuchProcess):
            if fork_server.__file__ in child.cmdline() or (
                parent != os.getpid() and child.cmdline() == process.cmdline()
            ):
                found += child.children()
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(autouse=True)
def no_child_is_left():
    yield
    wait_for(lambda: not confined_children(os.getpid()), "the children to end")


def test_the_time_limit(tmp_path):
    with drawing(tmp_path, endless(), max_seconds=1) as pictures, pytest.raises(InputError, match="RIP_MAX_SECONDS"):
        next(pictures)


def test_the_memory_limit(tmp_path):
    with (
        drawing(tmp_path, endless(), max_memory=50_000_000) as pictures,
        pytest.raises(InputError, match="RIP_MAX_MEM"),
    ):
        next(pictures)
    pdf = document("")
    pdf.pages[0].Contents.write(zlib.compress(bytes(200_000_000), 1), filter=Name.FlateDecode)
    with pytest.raises(InputError, match=r"reading the PDF .*RIP_MAX_MEMORY"):
        rip(saved(pdf, compress_streams=False), limits=Limits(max_memory=100_000_000))


@pytest.mark.parametrize(
    ("number", "error", "words"),
    [
        (signal.SIGSEGV, InputError, r"the test crashed on this file \(SIGSEGV\)"),
        (signal.SIGKILL, CrashError, "killed"),
    ],
)
def test_a_crash_is_a_clear_error_and_the_next_job_prints(tmp_path, number, error, words):
    with drawing(tmp_path, endless()) as pictures, pytest.raises(error, match=words):
        wait_for(lambda: confined_children(os.getpid()), "the child")[0].send_signal(number)
        next(pictures)
    assert rip(pdf_of(FILL)).black.all()


def test_a_killed_fork_server_is_replaced(tmp_path):
    with drawing(tmp_path, endless()) as pictures, pytest.raises(CrashError):
        (child,) = wait_for(lambda: confined_children(os.getpid()), "the child")
        child.parent().kill()
        next(pictures)
    assert rip(pdf_of(FILL)).black.all()
    wait_for(lambda: has_ended(child), "its end")


@pytest.mark.parametrize(
    "way", [["-m", "rip_api", "run"], ["-c", "import rip_workers, sys; rip_workers.run(*sys.argv[1:])"]]
)
def test_a_child_dies_with_the_job_and_sees_no_secret_of_a_program(tmp_path, way):
    (tmp_path / "endless.pdf").write_bytes(endless())
    command = [sys.executable, *way, tmp_path / "endless.pdf", tmp_path / "out"]
    command[-1:-1] = ["-o"] * ("run" in way)
    environment = os.environ | {"RIP_API_TOKEN": "sesame", "TMPDIR": str(tmp_path)}

    def pdfium():
        try:
            return next((child for child in confined_children(job.pid) if child.nice() > os.nice(0)), None)
        except psutil.NoSuchProcess:
            return None

    with subprocess.Popen(command, cwd=Path(__file__).parents[2], env=environment) as job:
        try:
            child = wait_for(pdfium, "PDFium")
            parent, seen = child.parent(), child.environ()
        finally:
            job.kill()
    assert "run" in way or ("sesame" not in str(seen) and "PATH" in seen)
    wait_for(lambda: has_ended(child) and has_ended(parent), "its end")


def test_a_child_serves_its_own_job_again_and_no_other(tmp_path):
    def count(pages):
        (path := tmp_path / f"{pages}.pdf").write_bytes(pdf_of(*[FILL] * pages))
        source = Source.of(path, Ticket(), Limits(), tmp_path, print)
        assert confined.call(source, "the test", prepare.count_pages) == pages
        return {child.pid for child in confined_children(os.getpid())}

    with confined.one_job():
        first = count(1)
        assert len(first) == 1 and count(2) == first
        with confined.one_job():  # an urgent job, run while the first pauses
            assert len(count(3) - first) == 1
        wait_for(lambda: len(confined_children(os.getpid())) == 1, "the urgent job's child to end")
        assert count(1) == first


def test_a_child_that_works_again_keeps_its_limits_and_is_not_kept_after_a_fault(tmp_path):
    (tmp_path / "good").write_bytes(pdf_of(FILL))
    good = Source.of(tmp_path / "good", Ticket(), Limits(max_memory=50_000_000), tmp_path, print)
    with confined.one_job():
        picture = confined.call(good, "the test", pdfium.draw, {1: (8, 8)})
        (child,) = confined_children(os.getpid())
        limit = child.rlimit(psutil.RLIMIT_AS)
        with drawing(tmp_path, endless(), max_memory=50_000_000) as pictures:
            assert confined_children(os.getpid()) == [child] and child.rlimit(psutil.RLIMIT_AS) == limit
            with pytest.raises(InputError, match="RIP_MAX_MEM"):
                next(pictures)
        assert confined.call(good, "the test", pdfium.draw, {1: (8, 8)}) == picture


@pytest.fixture
def one_child_after():
    """Opens the pool. Gives a function that runs a job, and returns the id of the child that is then kept, if any."""

    def run(artwork, **keys):
        with confined.one_job():
            ink = rip(artwork, **keys).black
        assert ink.all()
        child = confined.CHILDREN.take()
        if child is None:
            wait_for(lambda: not confined_children(os.getpid()), "the children to end")
            return None
        confined.CHILDREN.put_back(child._replace(earlier_jobs=child.earlier_jobs - 1))
        return wait_for(lambda: len(found := confined_children(os.getpid())) == 1 and found[0], "one child")

    rip(pdf_of(FILL))  # the fork server loads both libraries
    confined.CHILDREN.is_open = True
    yield run
    confined.CHILDREN.is_open = False
    confined.CHILDREN.clear()


def test_a_workers_child_serves_many_small_jobs_at_its_usual_priority(one_child_after, monkeypatch):
    monkeypatch.setattr(confined, "_MOST_JOBS", 3)
    first = one_child_after(pdf_of(FILL))
    assert first.nice() == os.nice(0)
    assert [one_child_after(pdf_of(FILL, FILL)) for _ in range(3)] == [first, first, None]


def test_a_workers_child_is_replaced_after_any_fault(one_child_after):
    first = one_child_after(pdf_of(FILL))
    assert one_child_after(pdf_of(FILL).replace(b"startxref", b"startxxxx")) is None  # it prints, once repaired
    second = one_child_after(pdf_of(FILL))
    with pytest.raises(InputError):
        one_child_after(b"%PDF-1.4 and nothing more")
    third = one_child_after(pdf_of(FILL))
    third.kill()
    wait_for(lambda: has_ended(third), "its end")
    assert len({first, second, third, one_child_after(pdf_of(FILL))} - {None}) == 4


def test_a_password_and_a_large_file_get_a_child_of_their_own(one_child_after, monkeypatch):
    assert one_child_after(saved(document(FILL), encryption=Encryption(user="a", owner="b")), password="a") is None
    kept = one_child_after(pdf_of(FILL))
    monkeypatch.setattr(confined, "_SMALL_FILE_BYTES", 10)
    used = kept.num_ctx_switches()
    assert one_child_after(pdf_of(FILL)) == kept and kept.num_ctx_switches().voluntary <= used.voluntary + 1
