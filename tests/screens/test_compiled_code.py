"""The cache of machine code, seen from new processes."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rip_workers

pytestmark = pytest.mark.slow

PROGRAM = """
import sys, threading, zlib
import numpy as np
from rip_workers.screens.screener import Screener, warm_up
from rip_workers.ticket.model import Ticket

ticket = Ticket(screen=sys.argv[1], bits=2, gamma=1.3 if sys.argv[1] == "stochastic" else 1)
warm_up(ticket)
band = (np.arange(90 * 700) * 7 // 50 % 256).astype(np.uint8).reshape(90, 700, 1)
drops, _ = Screener(ticket, page=1, width=700, channels=("K",)).screen(band, 0, None)
assert threading.active_count() == 1
print(zlib.crc32(drops["K"]), "numba" in sys.modules)
"""


def run(folder, screen="threshold", **settings):
    """The plate's checksum, and whether the process had to compile."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, screen], cwd=folder, env=environment | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    checksum, compiled = done.stdout.split()
    return checksum, compiled == "True"


@pytest.fixture
def install(tmp_path):
    """A copy in which nothing can be cached. A file in the folder's place stops even root, which a mode does not."""
    package = tmp_path / "rip_workers"
    shutil.copytree(Path(rip_workers.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    return tmp_path


def test_a_read_only_install_caches_in_the_home_folder_and_notices_damage_and_edits(install):
    home = str(install / "home")
    checksum, compiled = run(install, HOME=home)
    assert compiled
    assert run(install, HOME=home) == (checksum, False)
    (cached,) = Path(home, ".cache", "stochastic-rip").iterdir()
    cached.write_bytes(cached.read_bytes()[:-500])
    assert run(install, HOME=home) == (checksum, True)
    source = install / "rip_workers" / "kernels" / "compiler" / "lanes.py"
    source.write_text(source.read_text().replace('_compare(">")', '_compare("<")'))
    assert run(install, HOME=home)[0] != checksum


def test_it_works_with_nowhere_to_write(install):
    (install / "home").touch()
    assert run(install, HOME=str(install / "home")) == (run(None)[0], True)


def test_plain_numba_kernels_work_with_nowhere_to_write(install):
    (install / "home").touch()
    (install / "rip_workers" / "twice.py").write_text(
        "from rip_workers.kernels.jit import kernel\n@kernel\ndef twice(n): return 2 * n"
    )
    command = [sys.executable, "-c", "from rip_workers.twice import twice; print(twice(21))"]
    assert subprocess.check_output(command, cwd=install, env={"HOME": str(install / "home")}).split() == [b"42"]


@pytest.mark.parametrize("features", ["", "+ssse3", "+avx2"][: 3 if platform.machine() == "x86_64" else 1])
def test_older_processors_give_the_same_plate(features):
    assert (
        run(None, "stochastic", NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=features)[0] == run(None, "stochastic")[0]
    )
