"""Every test here runs twice: as the files' owner, and with a watcher that is not root and owns no dropped file."""

import ctypes
import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from rip_api.hotfolder.watcher import Watcher

NOBODY = 65534
READ_ANY_FILE = 1 << 2


@contextmanager
def as_nobody():
    """Changes the user of this thread alone, so that the API beside it stays root. The C library would change all.

    It keeps one right, that to read any file, since Python itself may lie in root's home.
    """
    system, setresuid = ctypes.CDLL(None), {"x86_64": 117, "aarch64": 147}[os.uname().machine]
    assert system.syscall(setresuid, -1, NOBODY, -1) == 0
    try:
        header, rights = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        system.capget(header, rights)
        rights[0] = rights[1] & READ_ANY_FILE
        assert system.capset(header, rights) == 0
        yield
    finally:
        system.syscall(setresuid, -1, 0, -1)


@pytest.fixture(autouse=True, params=["owner", pytest.param("another user", marks=pytest.mark.slow)])
def user(request, monkeypatch):
    """Only root can become another user. For anyone else, the kernel is made to refuse the lease all the same."""
    if request.param == "owner":
        return
    if os.geteuid():
        monkeypatch.setattr("fcntl.F_SETLEASE", -1)
        return
    poll = Watcher.poll

    def poll_as_nobody(watcher):
        for folder in (watcher._root, *watcher._root.glob("*/")):
            folder.chmod(0o777)
        with as_nobody():
            return poll(watcher)

    monkeypatch.setattr(Watcher, "poll", poll_as_nobody)


@pytest.fixture
def share():
    """A folder that any user can enter, unlike pytest's own."""
    (folder := Path(tempfile.mkdtemp(prefix="rip-share-"))).chmod(0o755)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def api(make_queue):
    with make_queue().api() as api:
        yield api


@pytest.fixture
def hot(share):
    (folder := share / "hot").mkdir()
    (folder / "ticket.toml").write_text("dpi = 20\npreview = false")
    return folder
