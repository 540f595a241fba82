"""A backup of a server on one machine: a zip of its SQLite database and of the objects that this names."""

import json
import os
import re
import shutil
import sqlite3
import zipfile
from contextlib import closing, suppress
from pathlib import Path

from rip_workers import __version__
from rip_workers.base.errors import InputError, ServiceError, TicketError
from rip_workers.base.files import ZIP_ERRORS, atomic_write, flush
from rip_workers.base.scratch import require_room, scratch_folder
from rip_workers.base.settings import Settings
from rip_workers.store import keys
from rip_workers.store.folder import FolderStore
from rip_workers.store.objects import MissingObject

DATABASE, OBJECTS = "database/rip.sqlite", "objects/"  # in the data folder, and in the zip
_ABOUT, _VERSION = "rip-backup.json", 1
_OBJECT = re.compile(rf"{OBJECTS}({keys.INPUTS}|{keys.RESULTS})\w+/\w[\w.-]*")


def require_one_machine(settings: Settings) -> None:
    if settings.database_url or settings.s3_endpoint:
        raise TicketError(
            "this server keeps its jobs outside its data folder; use the tools of its database and its store, "
            "or unset RIP_DATABASE_URL and RIP_S3_ENDPOINT"
        )


def write(settings: Settings, path: Path) -> int:
    """Writes a backup that only its owner can read, and returns how many jobs it has."""
    require_one_machine(settings)
    if not (settings.data_dir / DATABASE).is_file():
        raise TicketError(f"{settings.data_dir} holds no server's data; give --data as for `rip serve`")
    if path.exists() and not _is_backup(path):
        raise TicketError(f"{path} is not an earlier backup, so it is not replaced; give another name")
    with scratch_folder(settings.folder("scratch")) as folder:
        try:
            count, objects = _snapshot(settings.data_dir, folder)
        except sqlite3.Error as error:
            raise ServiceError(f"the database cannot be copied ({error}); check the disk, and try again") from None
        with atomic_write(path, durable=True) as draft:
            draft.touch(0o600)
            with zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
                archive.writestr(_ABOUT, json.dumps({"backup_version": _VERSION, "software": __version__}))
                archive.write(folder / "copy.sqlite", DATABASE, zipfile.ZIP_DEFLATED, compresslevel=1)
                for key, kept in objects.items():
                    archive.write(kept, OBJECTS + key)
    return count


def _snapshot(data: Path, folder: Path) -> tuple[int, dict[str, Path]]:
    """Copies the database as it is at one moment, and links its objects, so that they outlast their deletion.

    Writers wait only while the objects that came during the first pass are linked. An object is deleted only after
    the commit that drops it, so none that the copy names can go meanwhile.
    """
    store, linked = FolderStore(data / OBJECTS), dict[str, Path]()

    def link_new() -> None:
        for key, _ in (each for area in (keys.INPUTS, keys.RESULTS) for each in store.list(area)):
            if key not in linked and not key.endswith(".part"):
                with suppress(MissingObject):
                    store.fetch(key, path := folder / str(len(linked)))
                    linked[key] = path

    def connect(path: Path) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(path, timeout=60, isolation_level=None))

    link_new()
    with connect(data / DATABASE) as reader, connect(folder / "copy.sqlite") as copy:
        with connect(data / DATABASE) as blocker:
            blocker.execute("BEGIN IMMEDIATE")
            reader.execute("BEGIN")
            reader.execute("SELECT 1 FROM jobs LIMIT 1").fetchall()  # from here on it sees this moment
            link_new()
        reader.backup(copy)
        jobs, results = (
            {row[0] for row in copy.execute(query)} for query in ("SELECT id FROM jobs", "SELECT key FROM files")
        )
    named = (key for key in linked if key in results or (key.startswith(keys.INPUTS) and keys.job_of(key) in jobs))
    return len(jobs), {key: linked[key] for key in named}


def _is_backup(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
        return _ABOUT in archive.namelist()
    return not path.stat().st_size


def unpack(path: Path, folder: Path) -> None:
    """Makes `folder` the data folder that was backed up. Raises InputError for a file that is no whole backup."""
    try:
        with zipfile.ZipFile(path) as archive:
            if json.loads(archive.read(_ABOUT))["backup_version"] > _VERSION:
                raise InputError(f"{path} is from a later release; upgrade this one")
            entries = [
                archive.getinfo(DATABASE),
                *(each for each in archive.infolist() if _OBJECT.fullmatch(each.filename)),
            ]
            require_room(folder, sum(entry.file_size for entry in entries))
            (folder / OBJECTS).mkdir()
            for entry in entries:
                target = folder / entry.filename
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(entry) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except (*ZIP_ERRORS, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not from `rip backup`; use another copy") from None
    for parent, _, names in os.walk(folder):
        for name in (*names, "."):
            flush(Path(parent, name))
