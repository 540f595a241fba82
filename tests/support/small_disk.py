"""A real disk of a few megabytes, which needs no root: a tmpfs that only one process and its children can see."""

import shutil
import subprocess
import sys
from pathlib import Path

_MOUNT_AND_RUN = 'mount -t tmpfs -o size="$1" none "$2" && shift 2 && exec "$@"'


def on_small_disk(function, folder, megabytes, *arguments):
    """Calls a test module's `function(folder, *arguments)` in another process, where `folder` is that disk."""
    folder.mkdir()
    call = (
        "import pathlib, runpy, sys\n"
        f"runpy.run_path(sys.argv[1])[{function.__name__!r}](pathlib.Path(sys.argv[2]), *sys.argv[3:])"
    )
    inside = [sys.executable, "-c", call, function.__code__.co_filename, folder, *arguments]
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", _MOUNT_AND_RUN, "sh", f"{megabytes}m", folder]
    ended = subprocess.run([*command, *inside], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def fill(disk, *, leaving):
    """Returns a file that takes all of the disk but so many bytes."""
    (ballast := disk / "ballast").unlink(missing_ok=True)
    ballast.write_bytes(bytes(shutil.disk_usage(disk).free - leaving))
    return ballast
