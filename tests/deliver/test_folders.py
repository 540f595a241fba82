"""Folders that several printers share, and folders on shares."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rip_workers import Ticket
from rip_workers.deliver import folder as folder_module
from rip_workers.deliver import mounts
from rip_workers.deliver.base import NotReady, PrintJob
from rip_workers.deliver.folder import Folder
from tests.deliver.sending import Observer


class Crash(Exception):
    pass


def crash(*_):
    raise Crash


@pytest.fixture
def press(tmp_path):
    (tmp_path / "the share/in").mkdir(parents=True)
    return tmp_path / "the share/in"


@pytest.fixture
def job(tmp_path):
    def make(job_id, inks, stem="a"):
        """Each plate holds its job's id."""
        (tmp_path / job_id).mkdir(exist_ok=True)
        files = [tmp_path / job_id / f"{stem}_p0001_{ink}.tif" for ink in inks]
        for path in files:
            path.write_text(job_id)
        return PrintJob(job_id, stem, Ticket(), files)

    return make


def contents(press):
    return {path.name: path.read_text() for path in press.iterdir()}


def test_a_stem_is_taken_by_any_of_its_plates(press, job):
    (press / "a_b_p0001_K.tif").write_text("a longer stem")
    for print_job in (job("one", "K"), job("two", "C", stem="A")):
        Folder(press).send(print_job, Observer())
    assert contents(press) == {"a_b_p0001_K.tif": "a longer stem", "a_p0001_K.tif": "one", "A-2_p0001_C.tif": "two"}


def test_jobs_at_the_same_moment_get_a_stem_each(press, job):
    jobs, all_staged = [job(f"job{number}", "CMYK") for number in range(6)], threading.Barrier(6, timeout=30)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda each: Folder(press).send(each, Observer(lambda call: all_staged.wait())), jobs))
    owners = {(name.partition("_")[0], owner) for name, owner in contents(press).items()}
    assert len(contents(press)) == 24 and len(owners) == 6
    assert {stem for stem, _ in owners} == {"a", "a-2", "a-3", "a-4", "a-5", "a-6"}


def test_a_stem_stays_claimed_across_a_crash(press, job, monkeypatch):
    observer = Observer()
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(folder_module, "move", crash)
        Folder(press).send(job("one", "CK"), observer)
    Folder(press).send(job("two", "K"), Observer())
    assert Folder(press).has_printed(observer.receipt) is True
    assert contents(press) == {"a_p0001_C.tif": "one", "a_p0001_K.tif": "one", "a-2_p0001_K.tif": "two"}


def test_a_second_try_clears_away_the_first(press, job):
    with pytest.raises(Crash):
        Folder(press).send(job("one", "K"), Observer(crash))
    Folder(press).send(job("one", "K"), Observer())
    assert list(contents(press).values()) == ["one"]


def test_a_receipt_from_before_claims_is_still_finished(press):
    (press / ".rip-one-00").mkdir()
    (press / ".rip-one-00/a_p0001_K.tif").write_text("one")
    assert Folder(press).has_printed({"stage": ".rip-one-00", "folder": press.stat().st_ino})
    assert contents(press) == {"a_p0001_K.tif": "one"}


class Share:
    """Stands in for the system's tables. Each mount and unmount puts another empty folder at the path."""

    def __init__(self, press, folder, monkeypatch):
        self._press, self._folder, self._count = press, folder, 0
        self.row = "//nas/press {} cifs rw 0 0\n".format(str(press.parent).replace(" ", r"\040"))
        self.mounted, self.configured = folder / "mounts", folder / "fstab"
        monkeypatch.setattr(mounts, "_MOUNTED", self.mounted)
        monkeypatch.setattr(mounts, "_CONFIGURED", self.configured)
        self.unmount()

    def _swap(self, rows):
        self._count += 1
        self._press.rename(self._folder / f"away-{self._count}")
        self._press.mkdir()
        self.mounted.write_text("/dev/sda1 / ext4 rw 0 0\n" + rows)

    def mount(self):
        self._swap(self.row)

    def unmount(self):
        self._swap("")


@pytest.fixture
def share(press, tmp_path, monkeypatch):
    return Share(press, tmp_path, monkeypatch)


def restarted(press, known):
    printer = Folder(press)
    printer.known = json.loads(json.dumps(known))
    return printer


def test_a_share_that_was_mounted_is_waited_for(press, share, job):
    saved_unmounted = Folder(press).abilities()
    share.mount()
    known, observer = restarted(press, saved_unmounted).abilities(), Observer()
    share.unmount()
    (press / "stray").write_text("")
    with pytest.raises(NotReady, match=r"nothing is mounted on .*the share\); mount it"):
        restarted(press, known).send(job("one", "K"), observer)
    with pytest.raises(NotReady):
        restarted(press, known).has_printed({"stage": ".rip-stem-0/.rip-one-0", "folder": 1})
    assert observer.receipt is None and os.listdir(press) == ["stray"]
    share.mount()
    restarted(press, known).send(job("one", "K"), observer)
    assert contents(press) == {"a_p0001_K.tif": "one"}


def test_a_share_in_fstab_is_waited_for_though_it_was_never_seen(press, share):
    share.configured.write_text(f"#{share.row}")
    assert Folder(press).abilities()
    share.configured.write_text(share.row)
    with pytest.raises(NotReady, match="nothing is mounted"):
        Folder(press).abilities()
    share.mount()
    assert Folder(press).abilities()


def test_another_empty_folder_is_doubted_until_it_is_marked(press, share):
    known = Folder(press).abilities()
    assert restarted(press, known).abilities() == known
    share.unmount()
    with pytest.raises(NotReady, match=r"not the folder that it was.*named \.rip-folder"):
        restarted(press, known).abilities()
    (press / ".rip-folder").touch()
    known = restarted(press, known).abilities()
    (press / ".rip-folder").unlink()
    with pytest.raises(NotReady, match="is gone"):
        restarted(press, known).abilities()
