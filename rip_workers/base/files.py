"""Atomic file writes: no reader sees half of a file under its real name, and no crash leaves one."""

import errno
import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.names import is_system_file, numbered, printable, report_name
from rip_workers.base.scratch import scratch_folder, sweep_scratch

ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)  # that a damaged one raises
_DRAFT_NAME_BYTES = 200  # of the real name, which leaves room for the draft's ending


@contextmanager
def atomic_write(path: Path, *, durable: bool = False, draft_folder: Path | None = None) -> Iterator[Path]:
    """Yields a draft to write, which replaces `path` if the block succeeds and is removed if it fails.

    With `durable`, the file is on the disk when the block has ended, so it survives a power cut. The draft lies beside
    `path`, or in the folder `draft_folder` on the same disk, and its name starts with the real one.
    """
    start = os.fsdecode(os.fsencode(path.name)[:_DRAFT_NAME_BYTES])
    draft = (draft_folder or path.parent) / f"{start}.{os.urandom(4).hex()}.part"
    try:
        yield draft
        if durable:
            flush(draft)
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    if durable:
        flush(path.parent)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yields a hidden folder whose files all move into `folder` if the block succeeds. The report moves last.

    When a report is replaced, the files that it listed are removed, so no old plate is left among the new ones.
    """
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            sweep_scratch(folder)
            stage = stack.enter_context(scratch_folder(folder))
        except OSError as error:
            raise TicketError(f"cannot write to {folder} ({error.strerror}); choose another output folder") from None
        yield stage
        replaced = [_hide_old_report(folder / path.name, stage) for path in stage.glob(f"*{report_name('')}")]
        for path in report_last(stage):
            path.replace(folder / path.name)
        for old in replaced:
            old.unlink(missing_ok=True)


def _hide_old_report(report: Path, stage: Path) -> Path:
    """Hides an earlier report, and removes those of its files that `stage` will not replace. Returns its hidden name.

    The old report is kept until the new one is in place, so that after a crash the next run knows what to remove.
    """
    hidden, stem = report.with_name(f".{report.name}.old"), report.name.removesuffix(report_name(""))
    with suppress(FileNotFoundError):
        report.replace(hidden)
    try:
        named = {entry["name"] for entry in json.loads(hidden.read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return hidden
    for name in named.intersection(os.listdir(report.parent)).difference(os.listdir(stage)):
        if name.startswith((f"{stem}_", f"{stem}.")):
            (report.parent / name).unlink(missing_ok=True)
    return hidden


def report_last(folder: Path) -> list[Path]:
    """Returns a job's files with the report last, so that a reader who sees the report finds all the others."""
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


def move(source: Path, target: Path) -> None:
    """Moves a file, and numbers its name if `target` exists: somebody may have put a file there meanwhile."""
    places = (target.with_stem(stem) for stem in numbered(target.stem))
    source.rename(next(place for place in places if not os.path.lexists(place)))


def files_in(folder: Path, *, follow_links: bool = False) -> dict[str, Path]:
    """Returns the files in a folder and below it, by their paths within it. System files are left out.

    With `follow_links` it enters linked folders too, but none that leads back to a folder above it.
    """
    found = {}
    for parent, folders, names in os.walk(folder, onerror=_raise_unreadable_folder, followlinks=follow_links):
        here = Path(parent)
        above = {each.resolve() for each in (here, *here.parents)} if folders and follow_links else set()
        folders[:] = [name for name in folders if not is_system_file(name) and (here / name).resolve() not in above]
        for path in (here / name for name in names if not is_system_file(name)):
            found[printable(path.relative_to(folder).as_posix())] = path
    return dict(sorted(found.items()))


def _raise_unreadable_folder(error: OSError) -> None:
    raise InputError(f"a folder cannot be read ({error.strerror}); check its permissions")


def write_zip(path: Path, files: Mapping[str, Path]) -> None:
    """Writes the files under these names, not compressed. The same files always give the same bytes."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, file in files.items():
            with file.open("rb") as data, archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as entry:
                shutil.copyfileobj(data, entry)
