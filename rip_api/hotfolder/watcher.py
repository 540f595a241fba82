"""The loop that looks at a hot folder and at each subfolder that has its own ticket."""

import fcntl
import logging
import os
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rip_api.client import Client
from rip_api.hotfolder import tickets
from rip_api.hotfolder.arrival import Arrivals
from rip_api.hotfolder.claim import Claim
from rip_api.hotfolder.folders import CLAIMS, DONE, FAILED, OUT, RECEIPTS
from rip_api.hotfolder.receipts import Receipts
from rip_api.hotfolder.status import StatusReporter
from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.base.names import is_junk_file, numbered, stem_of
from rip_workers.ticket.resolve import merge, named_files

log = logging.getLogger(__name__)
_MAX_CLAIMS = 200  # per folder; more files wait where they were dropped
_OUTAGE_PAUSE = 2.0


class Watcher:
    def __init__(self, root: Path, client: Client, *, settle: float) -> None:
        self._root, self._client = root.absolute(), client
        self._arrivals = Arrivals(settle)
        self._receipts: dict[Path, Receipts] = {}
        self._interval = min(max(settle / 3, 0.05), 1)
        try:
            self._root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise TicketError(f"cannot use {root} as a hot folder ({error.strerror}); choose another") from None
        self._status = StatusReporter(self._root, client)

    def run(self, stop: threading.Event) -> None:
        log.info("watching %s", self._root)
        while not stop.is_set():
            stop.wait(self._interval if self.poll() else _OUTAGE_PAUSE)
        self._status.withdraw()

    def poll(self) -> bool:
        """Makes one pass over the folders. Returns whether the server could be used."""
        self._arrivals.next_pass()
        self._status.next_pass()
        try:
            self._visit(self._root)
        except ServiceError as error:
            self._status.note(f"{error}. The files are safe, and wait")
            return False
        self._status.send()
        return True

    @contextmanager
    def _isolate_errors(self, path: Path) -> Iterator[None]:
        """Notes a fault with one file or folder instead of raising it, so that the others are still served."""
        try:
            yield
        except PermissionError as error:
            self._status.note(f"{path}: {error.strerror}; let the watcher's user read it, and write to its folder")
        except (OSError, ValueError, InputError) as error:
            self._status.note(f"{path}: {error}")

    def _visit(self, folder: Path) -> None:
        with self._isolate_errors(folder):
            self._arrivals.writers.follow(folder)
            with os.scandir(folder) as scan:
                entries = [entry for entry in scan if self._should_process(entry)]
            files = [Path(entry) for entry in entries if entry.is_file()]
            by_name = {file.name.lower(): file for file in files}
            artwork = [file for file in files if not tickets.is_support(file.name)]
            is_queue = folder == self._root or tickets.find(by_name, "ticket")
            inner = [Path(each) for each in entries if each.is_dir() and each.name.lower() not in (OUT, DONE, FAILED)]
            gangs = [path for path in inner if is_queue and self._is_gang(path, by_name)]
            if is_queue or (folder / CLAIMS).is_dir():
                self._serve(folder, artwork + gangs if is_queue else [], by_name)
            if artwork and not is_queue:
                self._status.note(
                    f"{folder} has no ticket.toml, so its files are left alone; add one, which may be empty"
                )
            for path in inner:
                if path not in gangs:
                    self._visit(path)

    def _should_process(self, entry: os.DirEntry[str]) -> bool:
        if is_junk_file(entry.name):
            if self._arrivals.is_abandoned(Path(entry)):
                self._status.note(f"{entry.path} is ignored, since its name is that of a temporary file; rename it")
            return False
        if entry.is_symlink():
            self._status.note(f"{entry.path} is ignored, since it is a symbolic link; drop the file itself")
        return not entry.is_symlink()

    def _is_gang(self, folder: Path, by_name: dict[str, Path]) -> bool:
        """Returns whether a subfolder was dropped as one job: the ticket beside it says `gang`, and it has none."""
        for _, folders, names in os.walk(folder):
            if CLAIMS in folders or tickets.find({name.lower(): Path(name) for name in names}, "ticket"):
                return False
        files = tickets.find(by_name, "ticket"), tickets.sidecar_of(folder, by_name)
        with suppress(TicketError):
            return (
                any(files)
                and self._client.check_ticket(merge(*(tickets.read(file, self._root) for file in files)))["gang"]
            )
        return True  # it waits like any artwork, and the broken ticket gets its notice

    def _serve(self, folder: Path, artwork: list[Path], by_name: dict[str, Path]) -> None:
        for name in (CLAIMS, RECEIPTS, OUT, DONE, FAILED):
            if (folder / name).is_symlink():
                raise OSError(f"{name} is a symbolic link; make it a real folder")
            (folder / name).mkdir(exist_ok=True)
        complete = []
        for path in artwork:
            with self._isolate_errors(path):
                # Both are looked at in every pass, so that their waits run side by side.
                sidecar = tickets.sidecar_of(path, by_name)
                if self._arrivals.is_complete(path, is_artwork=True) & (
                    not sidecar or self._arrivals.is_complete(sidecar)
                ):
                    complete.append(path)
                else:
                    reason = self._arrivals.why_waiting(path)
                    if reason:
                        self._status.note(f"{path} waits: {reason}")
        ticket = tickets.find(by_name, "ticket")
        ticket_is_whole = not ticket or self._arrivals.is_complete(ticket)
        with _try_lock(folder / CLAIMS / ".lock") as is_locked:
            if is_locked:
                claims = sorted(filter(Path.is_dir, (folder / CLAIMS).iterdir()), key=lambda path: path.stat().st_mtime)
                for claim in claims:
                    with self._isolate_errors(claim):
                        self._advance(Claim(claim), complete)
                remainders = self._receipts.setdefault(folder, Receipts(folder, self._isolate_errors)).review(
                    self._client, complete
                )
                if ticket_is_whole:
                    fresh = [path for path in complete if path not in remainders]
                    self._take(fresh, artwork, by_name, capacity=_MAX_CLAIMS - len(claims))

    def _take(self, complete: list[Path], artwork: list[Path], by_name: dict[str, Path], *, capacity: int) -> None:
        ticket = tickets.find(by_name, "ticket")
        if not complete and not (ticket and f"{ticket.name}{tickets.NOTICE}".lower() in by_name):
            return
        base = self._load_ticket(ticket, {})
        if base is None:
            return
        support_files = self._files_that_tickets_name(by_name)
        waiting = Counter(tickets.sidecar_of(path, by_name) for path in artwork)
        stems = None
        for path in sorted(complete, key=_age):
            sidecar = tickets.sidecar_of(path, by_name)
            if capacity <= 0 or not path.exists() or path.resolve() in support_files:
                continue
            with self._isolate_errors(path):
                values = self._load_ticket(sidecar, base) if sidecar else base
                if values is None or (path.is_dir() and not self._client.check_ticket(values)["gang"]):
                    continue
                if not all(map(self._arrivals.is_complete, named_files(values).values())):
                    continue
                stems = stems or _stems_in_use(path.parent)
                stem = next(stem for stem in numbered(stem_of(path.name)) if stem.casefold() not in stems)
                stems.add(stem.casefold())
                waiting[sidecar] -= 1
                capacity -= 1
                keep = waiting[sidecar] > 0
                self._advance(Claim.take(path, stem=stem, values=values, sidecar=sidecar, keep_sidecar=keep), [])

    def _advance(self, claim: Claim, complete: list[Path]) -> None:
        claim.advance(self._client, complete)
        refusal = claim.refusal
        if refusal:
            self._status.note_refusal(*refusal)

    def _load_ticket(self, path: Path | None, base: dict[str, Any]) -> dict[str, Any] | None:
        """Returns the ticket file's values over `base`. For a broken ticket, writes a notice and returns None."""
        if path is None:
            return base
        try:
            values = merge(base, tickets.read(path, self._root))
            self._client.check_ticket(values)
        except TicketError as error:
            self._status.note(f"files are held: {path}: {error}")
            tickets.post_notice(path, error)
            return None
        tickets.post_notice(path, None)
        return values

    def _files_that_tickets_name(self, by_name: dict[str, Path]) -> set[Path]:
        """Returns the files that a folder's tickets name, so that a threshold image is not mistaken for artwork."""
        named: set[Path] = set()
        for name, path in by_name.items():
            if name.endswith(tickets.TICKET_SUFFIXES):
                with suppress(RipError):
                    named |= {file.resolve() for file in named_files(tickets.read(path, self._root)).values()}
        return named


def _age(path: Path) -> tuple[float, str]:
    try:
        return path.lstat().st_ctime, path.name
    except OSError:
        return 0, path.name


def _stems_in_use(folder: Path) -> set[str]:
    """Returns the stems, case-folded, that a new job must not use.

    They are those of the claims, of the results in `out/`, and of the originals in `done/`, whose results the press may
    have taken away.
    """
    stems = {*os.listdir(folder / CLAIMS), *map(stem_of, os.listdir(folder / DONE))}
    for name in os.listdir(folder / OUT):
        stems |= {
            name.rpartition(".")[0],
            *(name[: found.start()] for found in re.finditer(r"_(p\d{4,}_|report\.json)", name)),
        }
    return {stem.casefold() for stem in stems}


@contextmanager
def _try_lock(lock: Path) -> Iterator[bool]:
    """Tries to lock a folder against other watchers, and yields whether it did. The lock ends if its holder dies."""
    handle = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        yield False
    else:
        yield True
    finally:
        os.close(handle)
