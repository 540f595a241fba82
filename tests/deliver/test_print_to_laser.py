"""`rip print`, to a laser."""

import os
import pty
import signal
import subprocess

import numpy as np
import pytest

from tests.support.artwork import write_image
from tests.support.grbl import GrblOnSocket
from tests.support.servers import RIP
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def laser():
    with GrblOnSocket() as laser:
        yield laser


@pytest.fixture
def picture(tmp_path):
    return write_image(tmp_path / "a.png", np.zeros((20, 20)), dpi=254)


def start(to, *arguments, stdin=subprocess.DEVNULL):
    command = [*RIP, "print", *arguments, "--to", to, "--preset", "grbl-laser", "--no-preview"]
    return subprocess.Popen(command, stdin=stdin, stderr=subprocess.PIPE, text=True)


def test_each_further_page_is_asked_for(laser, picture):
    keyboard, terminal = pty.openpty()
    with start(laser.uri, picture, "--copies", "3", stdin=terminal) as command, open(keyboard), open(terminal):
        shown = ""
        for burned, answer in ((1, b"y\n"), (2, b"\n")):
            while not shown.endswith(f"page {burned + 1} of 3? [y/N] "):
                character = command.stderr.read(1)
                assert character, shown
                shown += character
            assert laser.pages == burned
            os.write(keyboard, answer)
        assert "page 3 of 3 was not burned" in command.communicate()[1]
    assert command.returncode == 1 and laser.pages == 2 and "page 1 of 3: 100%" in shown


@pytest.mark.parametrize("several", ["pages", "files", "files on a socket"])
def test_several_are_refused_where_nobody_can_be_asked(laser, picture, several):
    more = ("--copies", "2") if several == "pages" else (picture,)
    with start(laser.raw_uri if "socket" in several else laser.uri, picture, *more) as command:
        assert "would burn on the same workpiece" in command.communicate()[1]
    assert command.returncode == 2 and not laser.received


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_beam_off(laser, picture, stop):
    laser.pause_at = 10
    with start(laser.uri, picture) as command:
        wait_for(lambda: laser.moves == 9 or command.poll(), "the burn")
        assert laser.is_beam_on
        command.send_signal(stop)
        command.communicate()
    assert command.returncode == 130 and laser.resets == 1 and not (laser.is_beam_on or laser.planner)
