"""A dropped file on its way through the queue.

All its state is in a folder under `.rip/`, and each move is a rename or can be repeated. So wherever a watcher is
killed, the next one can carry on. The folder's `order.json` is written first and holds the idempotency key, so the job
is never submitted twice.
"""

import json
import logging
import os
import shutil
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from rip_api.client import Client
from rip_api.connection import NotOnServer
from rip_api.hotfolder.arrival import stamp
from rip_api.hotfolder.completeness import inspect_file, is_continuation
from rip_api.hotfolder.folders import CLAIMS, DONE, FAILED, OUT
from rip_api.hotfolder.receipts import may_have_printed, write_receipt
from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.files import atomic_write, flush, move, report_last
from rip_workers.base.logs import job_log_context
from rip_workers.base.names import STEM_BYTES, numbered, safe_name
from rip_workers.ticket.resolve import named_files

log = logging.getLogger(__name__)


class Claim:
    def __init__(self, folder: Path) -> None:
        self._folder, self._queue = folder, folder.parents[1]
        self._order: dict[str, Any] = {}

    @classmethod
    def take(
        cls, artwork: Path, *, stem: str, values: dict[str, Any], sidecar: Path | None, keep_sidecar: bool
    ) -> Self:
        """Moves the artwork into a new claim's folder, with copies of its sidecar and of the files in its ticket.

        The dropped sidecar is removed, unless `keep_sidecar` says that other artwork still needs it.
        """
        claim = cls(artwork.parent / CLAIMS / stem)
        (claim._folder / "original").mkdir(parents=True)
        copies = {}
        for key, named in named_files(values).items():
            (claim._folder / key).mkdir()
            copies[key] = shutil.copyfile(named, claim._folder / key / named.name).relative_to(claim._folder).as_posix()
        if sidecar:
            shutil.copyfile(sidecar, claim._folder / "original" / sidecar.name)
        spent = [sidecar.name, stamp(sidecar)] if sidecar and not keep_sidecar else None
        claim._update_order(
            key=uuid.uuid4().hex, name=artwork.name, stamp=stamp(artwork), ticket=values, copies=copies, sidecar=spent
        )
        artwork.rename(claim._artwork)
        flush(claim._artwork.parent)
        claim._remove_sidecar()
        return claim

    @property
    def _artwork(self) -> Path:
        return self._folder / "original" / self._order["name"]

    @property
    def refusal(self) -> tuple[Path, str] | None:
        """The artwork's new path and the reason, if it failed without ever becoming a job; otherwise None."""
        if self._order.get("outcome") != FAILED or "job" in self._order:
            return None
        return self._queue / FAILED / self._order["names"][self._order["name"]], self._order["reason"]

    def _update_order(self, **values: Any) -> None:
        """Adds values to the order, and saves it to disk."""
        self._order |= values
        with atomic_write(self._folder / "order.json", durable=True) as draft:
            draft.write_text(json.dumps({"version": 1, **self._order}, default=str))

    def _remove_sidecar(self) -> None:
        """Removes the dropped sidecar, of which the claim has a copy.

        A sidecar with another stamp stays: it was dropped later, for the next file of this name.
        """
        if self._order["sidecar"]:
            name, taken = self._order["sidecar"]
            with suppress(FileNotFoundError):
                if stamp(self._queue / name) == taken:
                    (self._queue / name).unlink()
            self._update_order(sidecar=None)

    def advance(self, client: Client, complete: Collection[Path] = ()) -> None:
        """Takes the claim as far as it can go now: submits the job, checks on it, and delivers the outcome.

        `complete` are the dropped files that could be taken now. Raises ServiceError while the server is down.
        """
        with suppress(FileNotFoundError):
            self._order = json.loads((self._folder / "order.json").read_bytes())
        if not self._order or not (self._artwork.exists() or "outcome" in self._order):
            shutil.rmtree(self._folder)  # the file itself was never taken, or all is delivered
            return
        self._remove_sidecar()
        if "outcome" not in self._order:
            dropped = self._queue / self._order["name"]
            if not (dropped.exists() and is_continuation(dropped, inspect_file(self._artwork))):
                self._follow_job(client)
            elif dropped in complete:  # its receipt then joins the two
                self._record_outcome(FAILED, "The file was not complete when it was taken.")
        if "outcome" in self._order:
            with job_log_context(self._order.get("job", "-")):
                self._deliver()

    def _follow_job(self, client: Client) -> None:
        try:
            if stamp(self._artwork) != self._order["stamp"]:
                return self._return_to_hot_folder(client)
            if "job" not in self._order:
                if any(path.is_symlink() for path in self._artwork.rglob("*")):  # it might lead out of the hot folder
                    raise InputError("the folder holds a symbolic link; put the file itself in it")
                values = self._order["ticket"] | {
                    key: self._folder / name for key, name in self._order["copies"].items()
                }
                key, source = self._order["key"], f"hot folder {self._queue.name}"
                job = client.submit(self._artwork, values, idempotency_key=key, stem=self._folder.name, source=source)
                self._update_order(job=job["id"], printer=bool(job.get("delivery")))
                with job_log_context(self._order["job"]):
                    log.info("submitted %s", self._order["name"])
            job = client.job(self._order["job"])
            if job["state"] == "done":
                for path in client.download(job["id"], self._folder / "results"):
                    flush(path)
                if stamp(self._artwork) == self._order["stamp"]:
                    self._order["results"] = [path.name for path in report_last(self._folder / "results")]
                    self._record_outcome(DONE)
            elif job["state"] in ("failed", "cancelled"):
                self._record_outcome(FAILED, job["error"] or "The job was cancelled.")
        except NotOnServer:
            self._record_outcome(
                FAILED, "The job was deleted from the server before its results were fetched. Drop the file again."
            )
        except (InputError, TicketError) as error:
            self._record_outcome(FAILED, str(error))

    def _return_to_hot_folder(self, client: Client) -> None:
        """Deletes the job, and moves the artwork back to the hot folder to wait until it is complete.

        This is for a file that changed after it was taken: its writer had only paused, so the job had half a file.
        """
        if self._order.get("printer") and may_have_printed(client, self._order["job"]):
            return self._record_outcome(
                FAILED, "The file grew after it had gone to the printer. Drop it again to print it all."
            )
        log.warning("%s changed after it was taken; waiting for it again", self._order["name"])
        if "job" in self._order:
            with suppress(NotOnServer):
                client.delete(self._order["job"])
        self._record_outcome(".")

    def _record_outcome(self, outcome: str, reason: str | None = None) -> None:
        """Records the outcome, which is the folder that the originals go to, and their names there.

        The names are chosen once, so that a repeated delivery moves the files to the same place.
        """
        target, artwork = self._queue / outcome, self._artwork
        target.mkdir(exist_ok=True)
        originals = sorted(os.listdir(artwork.parent), key=lambda name: name == artwork.name)
        taken = {name.casefold() for name in os.listdir(target)}
        self._update_order(outcome=outcome, reason=reason, names=_new_names(artwork, originals, taken))

    def _deliver(self) -> None:
        target, names = self._queue / self._order["outcome"], self._order["names"]
        target.mkdir(exist_ok=True)
        if self._order["outcome"] == DONE:
            (self._queue / OUT).mkdir(exist_ok=True)
            for path in filter(Path.is_file, report_last(self._folder / "results")):
                move(path, self._queue / OUT / path.name)
            flush(self._queue / OUT)
        if self._order["reason"]:
            note = target / f"{names[self._order['name']]}.txt"
            if not os.path.lexists(note):
                with atomic_write(note, draft_folder=self._folder) as draft:
                    draft.write_text(f"{self._order['reason']}\n", "utf-8", "replace")
        if self._order["outcome"] != "." and self._artwork.exists():
            write_receipt(self._queue, self._order, self._artwork, self._order.get("results", []))
        for old, new in names.items():
            original = self._artwork.with_name(old)
            if original.exists():
                move(original, target / new)
        flush(target)
        log.info("%s: moved to %s/ %s", self._order["name"], self._order["outcome"], self._order["reason"] or "")
        (self._folder / "order.json").unlink()  # first, so that a half-removed claim is not delivered again
        shutil.rmtree(self._folder)


def _new_names(artwork: Path, originals: list[str], taken: Collection[str]) -> dict[str, str]:
    """Returns a name that is not taken for each original.

    The artwork and its sidecar get the same number, for which the text file with the reason must be free too.
    """
    fits = len(os.fsencode(artwork.name)) < 230
    stem, suffix = (
        (artwork.stem, artwork.suffix) if fits else (safe_name(artwork.stem, limit=STEM_BYTES), artwork.suffix[:16])
    )
    endings = {old: suffix if old == artwork.name else old[len(artwork.stem) :][-32:] for old in originals}
    wanted = [*endings.values(), f"{suffix}.txt"]
    free = next(new for new in numbered(stem) if not any(f"{new}{ending}".casefold() in taken for ending in wanted))
    return {old: free + ending for old, ending in endings.items()}
