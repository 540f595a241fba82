"""Writing files so that a reader, or a crash, never leaves half of one under its real name."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rip_workers.base.errors import TicketError
from rip_workers.base.scratch import scratch_folder, sweep_scratch

_DRAFT_NAME_BYTES = 200  # of the real name, which leaves room for the draft's ending


@contextmanager
def whole_file(path: Path, *, lasting: bool = False, drafts: Path | None = None) -> Iterator[Path]:
    """Yields a draft to write, which replaces `path` if the block succeeds and is removed if it fails.

    With `lasting`, the file is on the disk when the block has ended, so it survives a power cut. The draft lies beside
    `path`, or in the folder `drafts` on the same disk, and its name starts with the real one.
    """
    start = os.fsdecode(os.fsencode(path.name)[:_DRAFT_NAME_BYTES])
    draft = (drafts or path.parent) / f"{start}.{os.urandom(4).hex()}.part"
    try:
        yield draft
        if lasting:
            flush(draft)
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    if lasting:
        flush(path.parent)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yields a hidden folder whose files all move into `folder` if the block succeeds. The report moves last."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            sweep_scratch(folder)
            stage = stack.enter_context(scratch_folder(folder))
        except OSError as error:
            raise TicketError(f"cannot write to {folder} ({error.strerror}); choose another output folder") from None
        yield stage
        for path in report_last(stage):
            path.replace(folder / path.name)


def report_last(folder: Path) -> list[Path]:
    """Returns a job's files in the order to hand them over. Whoever sees the report may rely on all the others."""
    return sorted(folder.iterdir(), key=lambda path: (path.suffix == ".json", path.name))


def flush(path: Path) -> None:
    """Waits until a file, or a folder's list of names, is on the disk."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network disks cannot do this for a folder
            raise
    finally:
        os.close(handle)
