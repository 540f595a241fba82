"""Withdraws results when their file turns out to have been incomplete.

Each delivered file leaves a receipt for an hour. If the file grows after it was moved, or its remainder arrives under
its old name, its results are withdrawn and the whole file goes back to the hot folder. Every step can be repeated after
a crash.
"""

import json
import logging
import os
import shutil
import time
from collections import deque
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from rip_api.client import Client
from rip_api.connection import NotOnServer
from rip_api.hotfolder.arrival import stamp
from rip_api.hotfolder.completeness import Completeness, Inspection, inspect_file, is_continuation, tail_checksum
from rip_api.hotfolder.folders import DONE, FAILED, OUT, RECEIPTS
from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.files import atomic_write, move

log = logging.getLogger(__name__)
_KEPT_SECONDS = 3600
_CHECKS_PER_PASS = 100
_AGAIN, _GONE = "The whole file is done again.", "Its start is gone. Drop the whole file again."
_PRINTED = f"Some of it may have printed, so it is not rerun automatically. The whole file is in {FAILED}/."


def write_receipt(queue: Path, order: dict[str, Any], artwork: Path, results: list[str]) -> None:
    """Writes the receipt for a claim's order. Call it just before the artwork is moved to its outcome folder."""
    facts = {
        "seen": inspect_file(artwork),
        "stamp": stamp(artwork),
        "end": _tail_checksum(artwork),
        "inode": artwork.stat().st_ino,
    }
    kept = {key: order.get(key) for key in ("name", "names", "outcome", "job", "printer")}
    _save(queue / RECEIPTS / f"{order['key']}.json", kept | facts | {"results": results, "time": time.time()})


def _tail_checksum(path: Path) -> int:
    if path.is_dir():
        return 0
    with path.open("rb") as file:
        return tail_checksum(file)


def _load(path: Path) -> dict[str, Any]:
    """Reads a receipt. One that names a file elsewhere is refused, since any user of the hot folder can write one."""
    receipt = json.loads(path.read_bytes()) if path.suffix == ".json" else {}
    names = receipt["name"], *receipt["results"], *receipt["names"], *receipt["names"].values()
    if "/" in "".join(names):
        raise ValueError(f"{path.name} names a file outside the hot folder")
    return receipt


def _save(path: Path, receipt: dict[str, Any], *, durable: bool = False) -> None:
    with atomic_write(path, durable=durable) as draft:
        draft.write_text(json.dumps(receipt))


def may_have_printed(client: Client, job_id: str | None) -> bool:
    """Cancels the job's delivery, if it has one. Returns whether some of the job may already have printed."""
    try:
        if not (job_id and client.job(job_id).get("delivery")):
            return False
        return client.cancel_delivery(job_id)["delivery"]["state"] != "failed"
    except TicketError:  # it was sent, or its state is no longer known
        return True


class Receipts:
    """The receipts of one folder. Use it only while holding the folder's lock.

    `isolate_errors` keeps an error with one file from affecting the others.
    """

    def __init__(self, queue: Path, isolate_errors: Callable[[Path], AbstractContextManager[None]]) -> None:
        self._isolate_errors = isolate_errors
        self._queue, self._folder = queue, queue / RECEIPTS
        self._known: dict[str, dict[str, Any]] = {}
        self._to_check: deque[str] = deque()

    def review(self, client: Client, complete: Collection[Path]) -> set[Path]:
        """Withdraws the results of files that were incomplete, and deletes expired receipts.

        Returns those of the `complete` files that are the remainder of an earlier one.
        """
        self._read_new()
        latest = {
            self._known[key]["name"]: key for key in sorted(self._known, key=lambda key: self._known[key]["time"])
        }
        remainders = {
            latest[path.name]: path
            for path in complete
            if path.name in latest and is_continuation(path, _inspection(self._known[latest[path.name]]))
        }
        self._to_check = self._to_check or deque(self._known)
        due = [self._to_check.popleft() for _ in range(min(len(self._to_check), _CHECKS_PER_PASS))]
        for key in dict.fromkeys([*remainders, *due]):
            receipt = self._known.get(key)
            if not receipt:
                continue
            if key in remainders or "notice" in receipt or self._has_grown(receipt):
                with self._isolate_errors(self._original(receipt)):
                    self._withdraw(client, key, remainders.get(key))
            elif time.time() - receipt["time"] > _KEPT_SECONDS:
                (self._folder / key).unlink(missing_ok=True)
        return set(remainders.values())

    def _read_new(self) -> None:
        names = set(os.listdir(self._folder))
        self._known = {key: receipt for key, receipt in self._known.items() if key in names}
        for key in names.difference(self._known):
            try:
                self._known[key] = _load(self._folder / key)
            except (ValueError, KeyError, TypeError):  # a draft, or cut off by a loss of power
                (self._folder / key).unlink()

    def _original(self, receipt: dict[str, Any]) -> Path:
        return self._queue / (DONE if receipt["outcome"] == DONE else FAILED) / receipt["names"][receipt["name"]]

    def _has_grown(self, receipt: dict[str, Any]) -> bool:
        with suppress(OSError, InputError):
            original = self._original(receipt)
            now = stamp(original)
            if now != receipt["stamp"]:
                is_as_before = (now[0], _tail_checksum(original)) == (receipt["stamp"][0], receipt["end"])
                return original.stat().st_ino == receipt["inode"] and not is_as_before
        return False

    def _withdraw(self, client: Client, key: str, remainder: Path | None) -> None:
        self._known[key] = receipt = _load(self._folder / key)  # another watcher may have begun
        original, dropped = self._original(receipt), self._queue / receipt["name"]
        results = [self._queue / OUT / name for name in receipt["results"]]
        is_there = original.exists() and not original.is_symlink()
        if "notice" not in receipt:
            receipt["printed"] = receipt["printer"] and may_have_printed(client, receipt["job"])
            advice = _PRINTED if receipt["printed"] else _AGAIN if is_there else _GONE
            receipt["notice"] = _notice(receipt["name"], results, advice)
            _save(self._folder / key, receipt, durable=True)
            log.warning("%s", receipt["notice"].replace("\n", " "))
        for path in reversed(results):  # the report first
            path.unlink(missing_ok=True)
        original.with_name(f"{original.name}.txt").unlink(missing_ok=True)
        if results or receipt["printed"] or not is_there:
            with atomic_write(
                self._queue / FAILED / f"{original.name}.withdrawn.txt", draft_folder=self._folder
            ) as draft:
                draft.write_text(receipt["notice"], "utf-8", "replace")
        if receipt["job"]:
            with suppress(NotOnServer):
                client.delete(receipt["job"])
        if not remainder and is_continuation(dropped, _inspection(receipt)):
            return  # the remainder is still being written
        back = self._queue / FAILED if receipt["printed"] else self._queue
        for old, new in receipt["names"].items():
            if old != dropped.name and not (back / old).exists():  # its sidecar
                with suppress(FileNotFoundError):
                    original.with_name(new).rename(back / old)
        if not is_there:
            if remainder:
                move(remainder, self._queue / FAILED / remainder.name)
        elif not remainder:
            move(original, back / dropped.name)
        elif not self._join(original, receipt["stamp"][0], remainder):
            return
        if receipt["printed"] and remainder and remainder.exists():
            move(remainder, back / remainder.name)
        (self._folder / key).unlink()

    def _join(self, original: Path, size: int, remainder: Path) -> bool:
        """Replaces the remainder by the joined file. Returns False if the remainder changed meanwhile; then retry."""
        before = stamp(remainder)
        with atomic_write(original, durable=True, draft_folder=self._folder) as draft:
            shutil.copyfile(original, draft)
            with draft.open("r+b") as whole, remainder.open("rb") as part:
                # A writer that goes on at its old position leaves a hole in front.
                part.seek(size if before[0] > size and not any(part.read(min(size, 2**16))) else 0)
                whole.truncate(whole.seek(size))
                shutil.copyfileobj(part, whole)
            draft.chmod(remainder.stat().st_mode | 0o022)  # it is ours now, and its writer may have more to add
        is_as_before = stamp(remainder) == before
        if is_as_before:
            original.replace(remainder)
        return is_as_before


def _inspection(receipt: dict[str, Any]) -> Inspection:
    kind, completeness, has_start = receipt["seen"]
    return Inspection(kind, Completeness(completeness), has_start)


def _notice(name: str, results: list[Path], advice: str) -> str:
    lines = [f"{name} was not complete when it was taken, so what was made from it is withdrawn."]
    taken = [path.name for path in results if not path.exists()]
    if taken:
        lines.append(f"These had already left {OUT}/. Do not use them: {', '.join(taken)}")
    return "\n".join([*lines, advice, ""])
