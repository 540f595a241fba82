"""A client of the HTTP API: one method for each thing that a program can ask of it."""

import hashlib
import json
import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from rip_api.connection import Connection
from rip_api.network import ESCAPES_IN_FORMS
from rip_workers.base.errors import InputError, ServiceError, TicketError
from rip_workers.base.files import staging, write_zip
from rip_workers.base.messages import keyed
from rip_workers.base.names import GANG_STEM, base_name, job_name, printable, report_name
from rip_workers.base.scratch import scratch_folder
from rip_workers.pipeline.local.sources import Sources, gang_files, paths_of
from rip_workers.pipeline.local.stems import change_stem, free_stem
from rip_workers.ticket.resolve import named_files
from rip_workers.ticket.typed import plain_keys

Json = dict[str, Any]
ENDED = ("done", "failed", "cancelled")
_PAGE_SIZE = 100


class MadeAgain(ServiceError):
    """The job's files are being replaced, since its printer has changed."""


class Client(Connection):
    """Calls a server's API, and returns jobs as dicts of the API's JSON.

    `server` and `token` default to RIP_SERVER and RIP_API_TOKEN. With `as_flags`, the server's messages name
    ticket keys as the flags of the command line.
    """

    def submit(
        self,
        path: Sources,
        ticket: Mapping[str, Any] | None = None,
        *,
        idempotency_key: str | None = None,
        stem: str | None = None,
        source: str = "",
    ) -> Json:
        """Uploads artwork, with every file that the ticket names, and returns the new job.

        For a gang, `path` may be a folder, a zip or a list of files. Sending the same `idempotency_key` again
        returns the same job. `source` says in the queue where it came from.
        """
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex, "Rip-Source": quote(printable(source))}
        with self._job_form(path, ticket, stem) as form:
            return self._post_once("jobs", headers=headers, **form)

    def preview(self, path: Sources, ticket: Mapping[str, Any] | None = None) -> Json:
        """Returns what `submit` would make, with an estimate of its cost, and makes no job."""
        with self._job_form(path, ticket) as form:
            return self._call("POST", "previews", **form)

    @contextmanager
    def _job_form(self, path: Sources, ticket: Mapping[str, Any] | None, stem: str | None = None) -> Iterator[Json]:
        values = plain_keys(ticket or {})
        uploads = named_files(values)
        values |= {key: base_name(upload.name) for key, upload in uploads.items()}
        data = {"ticket": json.dumps(values, default=str), **({"stem": stem} if stem else {})}
        paths = paths_of(path)
        name = job_name([each.name for each in paths])
        if re.search(ESCAPES_IN_FORMS, name) or len(paths) > 1:
            data["name"] = name
        if len(paths) > 1:
            data.setdefault("stem", GANG_STEM)
        with ExitStack() as stack:
            files, artwork = {}, paths[0] if len(paths) == 1 and not paths[0].is_dir() else None
            if not artwork:
                if not self.check_ticket(values).get("gang"):
                    raise InputError(keyed("is a folder, or several files; submit each file alone, or use {--gang}"))
                artwork = stack.enter_context(scratch_folder()) / (name if len(paths) == 1 else GANG_STEM)
                try:
                    write_zip(artwork, gang_files(paths))
                except OSError as error:
                    raise InputError(f"cannot be read ({error.strerror}); check the files' permissions") from None
            for field, upload in (uploads | {"file": artwork}).items():
                try:
                    files[field] = base_name(upload.name), stack.enter_context(upload.open("rb"))
                except OSError as error:
                    if field == "file":
                        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
                    raise TicketError(f"{field}: {upload} cannot be read ({error.strerror}); check the path") from None
            yield {"data": data, "files": files}

    def check_ticket(self, ticket: Mapping[str, Any]) -> Json:
        """Returns the ticket as the server resolves it. Raises TicketError if it is wrong."""
        return self._call("POST", "tickets", "check", content=json.dumps(ticket, default=str))

    def job(self, job_id: str) -> Json:
        return self._call("GET", "jobs", job_id)

    def jobs(self, *, states: Sequence[str] = (), search: str = "", limit: int | None = None) -> Iterator[Json]:
        """Yields the matching jobs, newest first. They are fetched page by page as you iterate."""
        query: Json = {"state": list(states), "search": printable(search)}
        left = sys.maxsize if limit is None else limit
        while left > 0:
            page = self._call("GET", "jobs", params=query | {"limit": min(left, _PAGE_SIZE)})
            yield from page["jobs"]
            left = 0 if page["next"] is None else left - len(page["jobs"])
            query["before"] = page["next"]

    def events(self, job_id: str) -> list[Json]:
        return self._call("GET", "jobs", job_id, "events")

    def cancel(self, job_id: str) -> Json:
        return self._call("POST", "jobs", job_id, "cancel")

    def hold(self, job_id: str, *, piece: int | None = None) -> Json:
        """With `piece`, only one copy of that piece of a collected job is held, as a job of its own."""
        return self._call("POST", "jobs", job_id, "hold", params={"piece": piece} if piece else None)

    def release(self, job_id: str) -> Json:
        return self._call("POST", "jobs", job_id, "release")

    def retry(self, job_id: str) -> Json:
        return self._call("POST", "jobs", job_id, "retry")

    def move(self, job_id: str, printer: str) -> Json:
        """Gives a job that waits for its printer, or was not printed, to another."""
        return self._call("POST", "jobs", job_id, "move", json={"printer": printer})

    def rename(self, kind: Literal["printer", "preset", "profile"], name: str, new_name: str) -> None:
        """Renames a printer, a preset or a stored file. Whatever names it on the server follows."""
        self._call("POST", f"{kind}s", name, "rename", json={"name": new_name})

    def set_priority(self, job_id: str, priority: int) -> Json:
        return self._call("PATCH", "jobs", job_id, json={"priority": priority})

    def delete(self, job_id: str) -> None:
        self._call("DELETE", "jobs", job_id)

    def save_profile(self, name: str, path: str | os.PathLike[str]) -> None:
        """Stores a file on the server, for tickets to name as `stored:NAME`."""
        query = {"file_name": base_name(Path(path).name)}
        self._call("PUT", "profiles", name, content=Path(path).read_bytes(), params=query)

    def profiles(self) -> list[Json]:
        return self._call("GET", "profiles")

    def printers(self) -> list[Json]:
        return self._call("GET", "printers")

    def save_printer(
        self,
        name: str,
        uri: str,
        ticket: Mapping[str, Any] | None = None,
        *,
        hold: str = "off",
        cutter: str = "",
        pass_through: bool = False,
        open_to: Sequence[str] = (),
        collect: Mapping[str, str] | None = None,
    ) -> Json:
        newer = {"cutter": cutter, "pass_through": pass_through, "open_to": open_to}  # an older server refuses these
        setup = {"uri": uri, "ticket": ticket or {}, "hold": hold} | {
            key: value for key, value in newer.items() if value
        }
        setup |= {} if collect is None else {"collect": collect}
        return self._call("PUT", "printers", name, content=json.dumps(setup, default=str))

    def change_printer(
        self,
        name: str,
        ticket: Mapping[str, Any] | None = None,
        *,
        uri: str | None = None,
        hold: str | None = None,
        clear: Iterable[str] = (),
        cutter: str | None = None,
        pass_through: bool | None = None,
        open_to: Sequence[str] | None = None,
        collect: Mapping[str, str] | Literal[False] | None = None,
    ) -> Json:
        """Changes only what is given. `clear` names the keys to take out of the printer's ticket.

        `collect` is such as {"length": "1m", "wait": "30min"}, and False ends the collecting.
        """
        change: Json = {"uri": uri, "ticket": ticket or {}, "hold": hold, "clear": list(clear)}
        newer = {"cutter": cutter, "pass_through": pass_through, "open_to": open_to}
        change |= {key: value for key, value in newer.items() if value is not None}
        change |= {} if collect is None else {"collect": None if collect is False else collect}
        return self._call("PATCH", "printers", name, content=json.dumps(change, default=str))

    def delete_printer(self, name: str) -> None:
        self._call("DELETE", "printers", name)

    def pause_printer(self, name: str) -> Json:
        return self._call("POST", "printers", name, "pause")

    def resume_printer(self, name: str) -> Json:
        return self._call("POST", "printers", name, "resume")

    def test_printer(self, name: str) -> Json:
        """Queues a test print, and returns its job."""
        return self._call("POST", "printers", name, "test")

    def collection(self, name: str) -> Json:
        """Returns the jobs that a printer has collected, as the sheets that they would make now."""
        return self._call("GET", "printers", name, "collection")

    def release_printer(self, name: str) -> Json:
        """Lays out and prints what a printer has collected."""
        return self._call("POST", "printers", name, "release")

    def reprint(self, job_id: str, *, piece: int | None = None, copies: int = 1) -> Json:
        """Prints a job again, or some copies of one piece. For a piece or a collected job, it returns a new job."""
        return self._call(
            "POST", "jobs", job_id, "reprint", params={"piece": piece, "copies": copies} if piece else None
        )

    def reprint_order(self, order: str) -> list[Json]:
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        return self._post_once("orders", "reprint", headers=headers, json={"order": printable(order)})

    def usage(self, *by: str, **only: str) -> list[Json]:
        """Returns totals by month, printer, user or order. `only` limits them, as in month="2027-01"."""
        return self._call("GET", "usage", params={"by": by, **only})

    def usage_csv(self, *by: str, **only: str) -> bytes:
        with self._stream("GET", "usage", params={"by": by, **only, "format": "csv"}) as response:
            return response.read()

    def users(self) -> list[Json]:
        return self._call("GET", "users")

    def save_user(self, name: str, *, role: str | None = None, password: str | None = None) -> None:
        """Adds a user, or changes what is given."""
        self._call("PUT", "users", name, json={"role": role, "password": password})

    def delete_user(self, name: str) -> None:
        self._call("DELETE", "users", name)

    def add_token(self, name: str, label: str = "") -> Json:
        """Returns the `id` and the `token` of a new token for a user."""
        return self._call("POST", "users", name, "tokens", json={"label": printable(label)})

    def revoke_token(self, name: str, token_id: str) -> None:
        self._call("DELETE", "users", name, "tokens", token_id)

    def history(self, *, limit: int = 50) -> list[Json]:
        """Returns who changed the set-up or the whole queue, newest first."""
        return self._call("GET", "history", params={"limit": limit})

    def approve_delivery(self, job_id: str, *, page: int | None = None) -> Json:
        """Prints a held job, or starts a laser's next page. With `page`, no other page is started."""
        return self._call("POST", "jobs", job_id, "delivery", "approve", params={"page": page} if page else None)

    def confirm_delivery(self, job_id: str) -> Json:
        return self._call("POST", "jobs", job_id, "delivery", "confirm")

    def start_cut(self, job_id: str, *, sheet: int | None = None) -> Json:
        """Says that a sheet is loaded in the cutter, which sends its cut."""
        return self._call("POST", "jobs", job_id, "cut", params={"sheet": sheet} if sheet else None)

    def confirm_cut(self, job_id: str) -> Json:
        return self._call("POST", "jobs", job_id, "cut", "confirm")

    def cancel_cut(self, job_id: str) -> Json:
        return self._call("POST", "jobs", job_id, "cut", "cancel")

    def cancel_delivery(self, job_id: str) -> Json:
        return self._call("POST", "jobs", job_id, "delivery", "cancel")

    def troubles(self) -> list[Json]:
        return self._call("GET", "troubles")

    def note_hot_folder(self, key: str, name: str, troubles: Sequence[str]) -> None:
        self._call("PUT", "hot-folders", key, json={"name": printable(name), "troubles": [*map(printable, troubles)]})

    def forget_hot_folder(self, key: str) -> None:
        self._call("DELETE", "hot-folders", key, timeout=2)

    def wait(
        self, job_id: str, *, progress: Callable[[float], None] = lambda fraction: None, outage: float = 120
    ) -> Json:
        """Waits until the job has ended, and returns it. The server may be down for up to `outage` seconds."""
        pause, answered = 0.02, time.monotonic()
        while True:
            try:
                job, answered = self.job(job_id), time.monotonic()
            except ServiceError:
                if time.monotonic() - answered > outage:
                    raise
            else:
                progress(job["progress"])
                if job["state"] in ENDED:
                    return job
            pause = min(pause * 1.3, 1)
            time.sleep(pause)

    def download(self, job_id: str, folder: str | os.PathLike[str], *, spare: Collection[Path] = ()) -> list[Path]:
        """Downloads all of a job's files and verifies their checksums. They appear only if all are right.

        They replace earlier results of artwork with the same name, unless those are in `spare`. If the folder holds
        results of other artwork under the same stem, the new files get a numbered stem.

        Raises ServiceError, and writes nothing, if the job is made again for its printer meanwhile.
        """
        job = self.job(job_id)
        try:
            return self._download(job, folder, spare)
        except (TicketError, ServiceError):
            now = self.job(job_id)
            if now.get("made_again") and (now["state"] not in ENDED or now["finished"] != job["finished"]):
                raise MadeAgain("the job is being made again for its printer; download it once it is done") from None
            raise

    def _download(self, job: Json, folder: str | os.PathLike[str], spare: Collection[Path]) -> list[Path]:
        job_id = job["id"]
        if job["state"] != "done":
            raise TicketError(f"the job is {job['state']}; it has files once it is done")
        with staging(Path(folder)) as stage:
            for file in job["files"]:
                digest = hashlib.sha256()
                with (
                    self._stream("GET", "jobs", job_id, "files", file["name"]) as response,
                    (stage / base_name(file["name"])).open("wb") as copy,
                ):
                    for chunk in response.iter_bytes():
                        digest.update(chunk)
                        copy.write(chunk)
                if digest.hexdigest() != file["sha256"]:
                    raise ServiceError(f"{file['name']} arrived with the wrong checksum; download it again")
            names = [base_name(file["name"]) for file in job["files"]]
            (stem,) = _stems(names)
            free = free_stem(job["name"], Path(folder), _stems(path.name for path in spare), wanted=stem)
            if free != stem:
                change_stem(stage, stem, free)
        return [Path(folder, free + name.removeprefix(stem)) for name in names]


def _stems(names: Iterable[str]) -> list[str]:
    """Returns the stems of the reports among these files."""
    return [name.removesuffix(report_name("")) for name in names if name.endswith(report_name(""))]
