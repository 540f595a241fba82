"""Tells a printer's folder from the empty mount point that stands in its place while its share is not mounted."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rip_workers.deliver.base import NotReady

MARKER = ".rip-folder"  # a file with which an operator vouches for a folder
_MOUNTED, _CONFIGURED = Path("/proc/self/mounts"), Path("/etc/fstab")
_CHANGING_INODES = ("cifs", "smb", "nfs", "fuse", "vfat", "exfat")  # a remount may renumber these file systems


def identify(folder: Path, known: Mapping[str, Any] | None) -> dict[str, Any]:
    """Returns JSON by which to recognise the folder later, in any process. `known` is an earlier result.

    Raises NotReady if the folder's share seems not to be mounted, and OSError if the folder cannot be read.
    """
    names = os.listdir(folder)  # first, since this makes an automounter act
    mounts = _mounts_above(folder, _MOUNTED)
    mount = max(mounts, key=len, default="/")
    found = {"inode": folder.stat().st_ino, "mount": mount, "type": mounts.get(mount, ""), "marked": MARKER in names}
    if found["marked"]:
        return found
    expected = set(_mounts_above(folder, _CONFIGURED))
    if known and known["inode"] != found["inode"]:
        expected.add(known["mount"])
    missing = expected - {"/", *mounts} if mounts else set()
    if missing:
        cause = f"nothing is mounted on {max(missing, key=len)}"
    elif known and known["marked"]:
        cause = f"its file {MARKER} is gone"
    elif known and not names and _is_another(folder, known, found):
        cause = "it is empty, and not the folder that it was"
    else:
        return found
    raise NotReady(
        f"{folder} seems to be on a share that is not mounted ({cause}); mount it, "
        f"or if this is the right folder, put an empty file named {MARKER} in it"
    )


def _is_another(folder: Path, known: Mapping[str, Any], found: Mapping[str, Any]) -> bool:
    """Returns whether another folder has taken the path, as in a container whose host has lost the share."""
    is_newly_mounted = len(found["mount"]) > len(known["mount"])
    is_remounted = found["mount"] == str(folder) and found["type"] == known["type"]
    is_explained = is_newly_mounted or is_remounted or found["type"].startswith(_CHANGING_INODES)
    return found["inode"] != known["inode"] and not is_explained


def _mounts_above(folder: Path, table: Path) -> dict[str, str]:
    """Returns the types of file system by mount point, for the rows of a table that are at or above the folder."""
    try:
        rows = [os.fsdecode(line).split() for line in table.read_bytes().splitlines()]
    except OSError:
        return {}
    types = {_unescaped(row[1]): row[2] for row in rows if len(row) > 2 and not row[0].startswith("#")}
    return {str(Path(point)): kind for point, kind in types.items() if folder.is_relative_to(point)}


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)
