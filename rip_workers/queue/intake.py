"""Accepting a job. Its files are stored first and its row last, so there is never half a job."""

import hashlib
import io
import json
import shutil
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection, func, select

from rip_workers.base.errors import RipError, ServiceError, TicketError
from rip_workers.base.files import write_zip
from rip_workers.base.messages import keyed
from rip_workers.base.names import (
    GANG_STEM,
    STEM_BYTES,
    base_name,
    chosen_name,
    job_name,
    member_names,
    safe_name,
    search_form,
    stem_of,
)
from rip_workers.base.scratch import scratch_folder
from rip_workers.drivers import ready_made
from rip_workers.fields.types import conflict
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import expected, printers, tickets
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle
from rip_workers.store import keys
from rip_workers.store.database import Now, upsert
from rip_workers.store.objects import Readable, StoreFull
from rip_workers.store.queries import Record
from rip_workers.store.tables import ACTIVE, jobs
from rip_workers.ticket import Ticket
from rip_workers.ticket.idle import idle_for_ready_made
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.model import file_keys
from rip_workers.ticket.pieces import MOST_FILES
from rip_workers.ticket.resolve import Values
from rip_workers.ticket.sharing import can_be_collected

ARTWORK = "file"
INTERACTIVE_FILES = ("profile", "key")
Then = Callable[[Connection, Record], None]


class FromDialog(NamedTuple):
    """What a print dialog says of its job."""

    title: str
    sender: str
    sender_address: str
    ignored: Sequence[str] = ()  # what it asked for in vain
    number: int | None = None  # if the job was created before its document came


class BacklogFull(RipError):
    """Too many jobs are waiting."""

    exit_code = 4


@dataclass
class _Upload:
    """A stream that counts and hashes its bytes as they are read."""

    stream: Readable
    name: str
    digest: Any
    size: int = 0
    head: bytes = b""

    def read(self, size: int = -1, /) -> bytes:
        data = self.stream.read(size)
        self.head += data[: ready_made.HEAD_BYTES - len(self.head)]
        self.digest.update(data)
        self.size += len(data)
        return data


def _file_name(sent: str) -> str:
    return base_name(sent)[-500:] or "artwork"


def _storable(values: Values) -> dict[str, Any]:
    """Returns the values as JSON holds them, without the password."""
    return json.loads(json.dumps({key: value for key, value in values.items() if key != "password"}, default=str))


def _own_part(job: Merged, ticket: Ticket) -> dict[str, Any]:
    """Returns the column `own`: what the job's ticket does not owe to its printer."""
    return {
        "keys": _storable(job.values),
        "notices": [notice.stored() for notice in job.notices],
        "files": ticket.files(),
        "password": bool(ticket.password),
    }


class Intake:
    """Takes in one new job: enter it, `add` the files, then `accept`.

    Entering refuses the job if the queue or the disk is full. Leaving without a new job removes what was stored.
    An `interactive` job, and one that is `past_backlog`, is accepted even if the queue is full.
    """

    def __init__(
        self,
        services: Services,
        *,
        idempotency_key: str | None = None,
        expected_bytes: int = 0,
        interactive: bool = False,
        past_backlog: bool = False,
        source: str | None = None,
        dialog: FromDialog | None = None,
        owner: str | None = None,
        may_collect: bool = True,
    ) -> None:
        self._is_past_backlog = past_backlog or interactive
        self._owner, self._may_collect = owner, may_collect and not interactive
        idempotency_key = f"{owner}\n{idempotency_key}" if owner and idempotency_key else idempotency_key
        self._is_interactive, self._source, self._dialog = interactive, source, dialog
        self._services, self._key, self._expected = services, idempotency_key, expected_bytes
        self._id = uuid.uuid4().hex
        self._uploads: dict[str, _Upload] = {}
        self._may_exist = False
        self._origin: dict[str, Any] = {}  # the columns from which the job can be made again
        self._printer: Record | None = None
        self._gang_files: list[str] = []
        self._earlier_stem: str | None = None  # of the job whose artwork this one takes

    def __enter__(self) -> Self:
        settings = self._services.settings
        with self._services.database.read() as connection:
            if self._earlier(connection):  # a repeat adds no job, so the limits do not apply
                return self
            backlog = connection.scalar(select(func.count()).where(jobs.c.state.in_(ACTIVE))) or 0
        if backlog >= settings.max_backlog and not self._is_past_backlog:
            raise BacklogFull(
                keyed("{} jobs are waiting, which is the limit ({RIP_MAX_BACKLOG}); submit again later", backlog)
            )
        if shutil.disk_usage(settings.data_dir).free - self._expected < settings.min_free:
            raise StoreFull(keyed("the server's disk is nearly full ({RIP_MIN_FREE}); delete old jobs or add space"))
        return self

    def __exit__(self, *_: object) -> None:
        if not self._may_exist:
            with suppress(ServiceError):
                self._services.store.delete([keys.of_input(self._id, field) for field in self._uploads])

    @property
    def _artworks(self) -> list[str]:
        return [field for field in self._uploads if field.partition("-")[0] == ARTWORK]

    def _earlier(self, connection: Connection) -> Record | None:
        return (
            connection.execute(select(jobs).where(jobs.c.idempotency_key == self._key)).first() if self._key else None
        )

    def add(self, field: str, name: str, stream: Readable) -> None:
        """Stores one uploaded file. `field` is `file` for the artwork, or a ticket key that names a file.

        A gang may have `file` many times.
        """
        if field not in (ARTWORK, *file_keys(), *INTERACTIVE_FILES * self._is_interactive):
            raise TicketError(f"unknown form field {field!r}; send `file`, `ticket`, and files that the ticket names")
        if field == ARTWORK and field in self._uploads:
            if len(self._artworks) >= MOST_FILES:
                raise TicketError(f"a gang may have {MOST_FILES:,} files at most; split it")
            field = f"{ARTWORK}-{len(self._artworks) + 1}"
        if field in self._uploads:
            raise TicketError(f"the form field {field!r} is given twice; a job has one")
        self._uploads[field] = upload = _Upload(stream, _file_name(name), hashlib.sha256())
        self._services.store.put_stream(keys.of_input(self._id, field), upload)

    def add_from(self, job: Record, values: Values) -> dict[str, Any]:
        """Copies an earlier job's artwork, and each of its files that `values` still names, unless uploaded anew.

        Returns `values` without the keys of those files.
        """
        earlier = {key: job.ticket.get(key) for key in file_keys()}
        same = {key: name for key, name in earlier.items() if name and values.get(key) == name}
        if ARTWORK not in self._uploads:
            if job.collect in ("sheet", "dissolved"):
                raise TicketError("a sheet of collected jobs has no artwork of its own; run one of its jobs again")
            self._earlier_stem, self._gang_files = job.stem, (job.asked or {}).get("files", [])
        with scratch_folder(self._services.scratch) as scratch:
            for field, name in ({ARTWORK: job.name} | same).items():
                if field not in self._uploads:
                    self._services.store.fetch(keys.of_input(job.id, field), scratch / field)
                    with (scratch / field).open("rb") as file:
                        self.add(field, name, file)
        return {key: value for key, value in values.items() if key not in same}

    def accept(
        self, values: Values, *, stem: str | None = None, name: str | None = None, then: Then | None = None
    ) -> Record:
        """Checks the ticket, queues the job and returns it. A repeated idempotency key returns the earlier job.

        `then` is called with the new job before that is committed, and may raise to prevent it.
        The column `asked` gets the `keys` as they were given, whether there was a `password`, and a gang's `files`.
        """
        if len(self._artworks) > 1:
            stem = stem or (None if name else GANG_STEM)
        artwork = self._one_artwork(values)
        artwork.name = _file_name(name or artwork.name)
        sent = {field: [upload.name, upload.digest.hexdigest()] for field, upload in self._uploads.items()}
        uploaded = self._uploaded()
        ticket = self._ticket(values)
        given = {key: value for key, value in values.items() if key != "password"}
        fingerprint = hashlib.sha256(json.dumps([sent, given, stem], sort_keys=True, default=str).encode()).hexdigest()
        stem = stem or (None if name else self._earlier_stem)
        stem = safe_name(stem, limit=STEM_BYTES + 10) if stem else stem_of(artwork.name)
        asked = {"keys": _storable(given | uploaded), "password": bool(ticket.password), "files": self._gang_files}
        columns = {"size": artwork.size, "fingerprint": fingerprint, "asked": asked, **self._origin}
        columns |= {"name": artwork.name, "language": self._language(ticket)}
        if columns["language"]:
            columns["notices"] = [notice.stored() for notice in idle_for_ready_made(given)]
        if self._dialog:
            title, sender, address, _, number = self._dialog
            columns |= {"name": title, "sender": sender, "sender_address": address}
            columns |= {"number": number} if number else {}
        return self._insert(ticket, then, stem=stem, **columns)

    def _language(self, ticket: Ticket) -> str | None:
        """Returns the artwork's language if it is ready-made for its printer. Raises InputError if that refuses it."""
        language = ready_made.language_of(self._uploads[ARTWORK].head) if self._printer else None
        if language and self._printer:
            own = tickets.over_printer(self._services, Merged({}), self._printer)  # a job cannot change its language
            for each in (own, ticket):
                ready_made.require_taken(language, format_name=each.format, pass_through=self._printer.pass_through)
        return language

    def is_repeat(self, accepted: Record) -> bool:
        return accepted.id != self._id

    def _uploaded(self) -> dict[str, str]:
        """Returns the names of the uploaded files that ticket keys name, by key."""
        return {field: upload.name for field, upload in self._uploads.items() if field in file_keys()}

    def _one_artwork(self, values: Values) -> _Upload:
        if ARTWORK not in self._uploads:
            raise TicketError("the form has no field `file`; send the artwork in it", fields={ARTWORK: "is missing"})
        if len(self._artworks) > 1:
            if not self._ticket(values, with_files=False).gang:
                raise conflict("gang", "the form field 'file' is given twice; submit each file alone, or turn this on")
            self._zip_artworks()
        return self._uploads[ARTWORK]

    def _zip_artworks(self) -> None:
        """Replaces the files of a gang by one zip, so that every job has one artwork."""
        store, fields = self._services.store, self._artworks
        self._gang_files = [self._uploads[field].name for field in fields]
        names = [*map(chosen_name, self._gang_files)]
        with scratch_folder(self._services.scratch) as scratch:
            for field in fields:
                store.fetch(keys.of_input(self._id, field), scratch / field)
            write_zip(
                scratch / "zip", dict(zip(member_names(names), (scratch / field for field in fields), strict=True))
            )
            store.delete([keys.of_input(self._id, field) for field in fields])
            self._uploads = {field: upload for field, upload in self._uploads.items() if field not in fields}
            with (scratch / "zip").open("rb") as file:
                self.add(ARTWORK, job_name(names), file)

    def accept_interactive(self, values: Values, subject: str, **options: Any) -> Record:
        """Queues a preview or calibration job at top priority. `options` are passed to its stage."""
        name = self._one_artwork(values).name if subject == "preview" else f"Calibration: {subject}"
        inputs = {field: upload.name for field, upload in self._uploads.items()}
        request, ticket = {"subject": subject, "inputs": inputs, "options": options}, self._ticket(values)
        return self._insert(
            ticket,
            language=self._language(ticket) if subject == "preview" else None,
            name=name,
            stem=subject,
            size=0,
            fingerprint="",
            errand=request,
            priority=0,
            printer=None,
        )

    def _ticket(self, values: Values, *, with_files: bool = True) -> Ticket:
        uploaded = self._uploaded()
        job = tickets.with_presets(self._services, {**values, **uploaded})
        with self._services.database.read() as connection:
            self._printer = printer = tickets.printer_of(connection, job)
            setup = printer and tickets.setup_of(connection, printer)
        ticket = tickets.over_printer(self._services, job, printer)
        if not with_files:
            return ticket
        if printer:
            self._origin = {"own": _own_part(job, ticket), "made_for": setup}
        if ticket.password and "\0" in ticket.password.get_secret_value():
            raise conflict("password", "holds a NUL character; remove it")
        for key, value in ticket.files().items():
            if key not in uploaded:
                stored = tickets.stored_file(self._services, key, value)
                self.add(key, stored.file_name, io.BytesIO(stored.content))
        return ticket.with_files({key: self._uploads[key].name for key in ticket.files()})

    def _insert(self, ticket: Ticket, then: Then | None = None, **columns: Any) -> Record:
        row: dict[str, Any] = {
            "id": self._id,
            "folded_name": search_form(" ".join(filter(None, [columns["name"], ticket.order]))),
            "state": "queued",
            "priority": ticket.priority,
            "ticket": ticket.as_json(),
            "password": ticket.password.get_secret_value() if ticket.password else None,
            "idempotency_key": self._key,
            "round": 1,
            "notices": [notice.stored() for notice in ticket.displaced],
            "tally": {},
            "source": self._source,
            "owner": self._owner,
            "printer": ticket.printer,
            **columns,
        }
        with self._services.change() as connection:
            printer = printers.get_to_keep(connection, row["printer"]) if row["printer"] else None
            is_artwork = self._may_collect and not row.get("language")
            if printer and printer.collect is not None and is_artwork and can_be_collected(ticket):
                row["collect"] = "checking"
            elif printer and printer.uri:
                row |= {"delivery": "waiting", "undelivered": True}
            if "number" in row:
                expected.take(connection, row["number"])
            statement = upsert(connection, jobs).values(created=Now()).on_conflict_do_nothing().returning(jobs)
            job = connection.execute(statement, row).first()
            if job:
                lifecycle.first_step(connection, job)
                lifecycle.record(connection, job.id, "submitted", job.name)
                if self._dialog and self._dialog.ignored:
                    lifecycle.record(connection, job.id, "not honoured", ", ".join(self._dialog.ignored))
                if then:
                    then(connection, job)
                self._may_exist = True  # from here a commit may go through even if its acknowledgement is lost
                return job
            earlier = self._earlier(connection)
        if not earlier or earlier.fingerprint != row["fingerprint"]:
            raise Conflict("this Idempotency-Key was used for another file or ticket; give each job its own")
        return earlier
