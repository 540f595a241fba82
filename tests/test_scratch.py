import subprocess
import sys

from rip_workers.base.scratch import scratch_folder, sweep_scratch

DIES_INSIDE = """
import os, sys
from rip_workers.base.scratch import scratch_folder
with scratch_folder(sys.argv[1]):
    os.kill(os.getpid(), 9)
"""


def test_a_sweep_removes_only_the_folders_of_the_dead(tmp_path):
    subprocess.run([sys.executable, "-c", DIES_INSIDE, tmp_path], check=False)
    with scratch_folder(tmp_path) as living:
        assert len(list(tmp_path.iterdir())) == 2
        sweep_scratch(tmp_path)
        assert list(tmp_path.iterdir()) == [living]
    assert not list(tmp_path.iterdir())
