"""The tables. Times are seconds since 1970 by the database's clock. A change here needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
)

metadata = MetaData()
Serial = BigInteger().with_variant(Integer, "sqlite")
ACTIVE = ("queued", "running", "held")
ENDED = ("done", "failed", "cancelled")


def _job_id(*, primary_key: bool = False) -> Column[str]:
    return Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, primary_key=primary_key)


jobs = Table(
    "jobs",
    metadata,
    Column("number", Serial, primary_key=True),  # the order of arrival
    Column("id", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("folded_name", Text),  # what a search compares; see base.names.search_form
    Column("stem", Text, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("priority", Integer, nullable=False),
    Column("ticket", JSON, nullable=False),
    Column("asked", JSON(none_as_null=True)),  # what its sender gave, before preset and printer; see queue/intake.py
    Column("password", Text),  # erased once the job is done
    Column("idempotency_key", Text, unique=True),
    Column("fingerprint", Text, nullable=False),
    Column("round", Integer, nullable=False),
    Column("errand", JSON(none_as_null=True)),  # an interactive job's request; see queue/interactive.py
    Column("waiting", Text),  # why it cannot go on for now
    Column("error", Text),
    Column("exit_code", Integer),
    Column("failure", JSON(none_as_null=True)),  # the error as data; see RipError.stored
    Column("notices", JSON, nullable=False),  # see Notice.stored
    Column("tally", JSON, nullable=False),  # see queue/state/tally.py
    Column("preview", Text),
    Column("printer", Text),
    Column("delivery", Text),  # with a printer: waiting, sending, sent, unsure or failed
    Column("delivery_note", Text),
    Column("receipt", JSON),  # see queue/delivery/sending.py
    Column("undelivered", Boolean),  # true while retention must keep it
    Column("unapproved", Boolean),  # true while it is held for an operator's approval
    Column("own", JSON(none_as_null=True)),  # with a printer: its own keys; see queue/printing/remaking.py
    Column("made_for", JSON(none_as_null=True)),  # its printer's setup when its ticket was worked out
    Column("outdated", Text),  # why it is held, if it no longer fits its printer
    Column("print_held", Boolean),  # true while an operator holds it, after it was made and before it is sent
    Column("print_cancelled", Boolean),  # true if a person cancelled its delivery, so that a retry does not print
    Column("page_next", Integer),  # for a laser: the page that is next or is being sent, from 1
    Column("page_count", Integer),
    Column("page_start_ends", Double),  # once a person has started that page: when the start lapses
    Column("page_progress", Double),
    Column("cut", Text),  # if its printer has a cutter; see queue/printing/cuts.py
    Column("cut_sheet", Integer),  # the sheet that is next or is being sent, from 1
    Column("cut_sheets", Integer),
    Column("cut_note", Text),
    Column("cut_holder", Text),  # the token of the thread that sends it
    Column("cut_due", Double),  # when its start lapses, or that thread's lease ends
    Column("source", Text),  # where it came from, in words
    Column("sender", Text),  # from a print dialog: the user's name as it says, and the address that it came from
    Column("sender_address", Text),
    Column("language", Text),  # set if the artwork is in this format already, and goes to the printer unchanged
    Column("owner", Text),  # the user who submitted it, unless that was done with the shared token or none
    Column("collect", Text),  # if it shares a sheet, or is one; see queue/state/sheets.py
    Column("checked", JSON(none_as_null=True)),  # its pieces, once they are known
    Column("released", Boolean),  # true once it is to wait for no more jobs
    Column("sheet", Text),  # the id of the job that prints it
    Column("shares", JSON(none_as_null=True)),  # once it is done: its rows for `usage`
    Column("printing", Integer),  # how often it had been printed before
    Column("is_reprint", Boolean),  # true if it repeats pieces of another job
    Column("made", JSON),  # once it is done: the first page's `size_mm`, and the `inks`
    Column("created", Double, nullable=False),
    Column("started", Double),
    Column("finished", Double),
    Index("jobs_by_state", "state", "number", "folded_name"),
    Index("jobs_by_end", "finished"),
    Index("jobs_by_delivery", "delivery", "printer", "priority", "number"),
    Index("jobs_by_cut", "cut", "number"),
    Index("jobs_by_collect", "collect", "state", "number"),
    Index("jobs_by_sheet", "sheet"),
    Index("jobs_by_owner", "owner", "number"),
    Index("jobs_undelivered", "undelivered", "number"),
    sqlite_autoincrement=True,
)

# Only unfinished jobs have steps, so this table stays small. An id is never used twice, since a lease is known by its
# step's id and attempt.
steps = Table(
    "steps",
    metadata,
    Column("id", Serial, primary_key=True),
    _job_id(),
    Column("job_number", BigInteger, nullable=False),
    Column("priority", Integer, nullable=False),
    Column("kind", Text, nullable=False),
    Column("page", Integer, nullable=False),
    Column("part", Integer, nullable=False),  # the band, the slice of a proof or the filament
    Column("ink", Text, nullable=False),
    Column("state", Text, nullable=False),  # waiting, ready, sent, running, held or done
    Column("due", Double, nullable=False),  # ready: not before; sent: send again; running: the lease ends
    Column("attempt", Integer, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("worker", Text),
    Column("pid", Integer),
    Column("payload", JSON, nullable=False),
    Column("result", JSON),
    Column("shortage", JSON),  # see queue/running/disk_space.py
    Index("steps_by_place", "job_id", "kind", "page", "part", unique=True),
    Index("steps_by_job", "job_id", "state", "page"),
    Index("steps_by_turn", "state", "priority", "job_number", "page", "id"),
    sqlite_autoincrement=True,
)

files = Table(
    "files",
    metadata,
    _job_id(primary_key=True),
    Column("name", Text, primary_key=True),
    Column("size", BigInteger, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("key", Text, nullable=False),
)

events = Table(
    "events",
    metadata,
    Column("id", Serial, primary_key=True),
    _job_id(),
    Column("time", Double, nullable=False),
    Column("kind", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("parts", JSON(none_as_null=True)),  # of the message, if it names ticket keys
    Column("actor", Text),  # who did it, if a person did
    Index("events_by_job", "job_id"),
)

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("slots", Integer, nullable=False),
    Column("expires", Double, nullable=False),
)

# Totals that outlive the jobs they count.
counters = Table("counters", metadata, Column("name", Text, primary_key=True), Column("value", Double, nullable=False))

# When each maintenance task is next due; see queue/cleanup.py.
chores = Table("chores", metadata, Column("name", Text, primary_key=True), Column("due", Double, nullable=False))

# A switch is on while it has a row.
switches = Table("switches", metadata, Column("name", Text, primary_key=True))

# Each watcher's last status report on its folder.
hot_folders = Table(
    "hot_folders",
    metadata,
    Column("key", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("troubles", JSON, nullable=False),
    Column("seen", Double, nullable=False),
)

# The stored files and presets that users keep by name.
assets = Table(
    "assets",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("file_name", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Column("saved", Double, nullable=False),
    Column("inherited", JSON(none_as_null=True)),  # of a preset: the keys that count only for a job with no printer
)

# Keys that work only once: those of actions that have been done, and of logins that have been ended.
spent_keys = Table(
    "spent_keys",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("expires", Double, nullable=False),
    Index("spent_keys_by_time", "expires"),
)

printers = Table(
    "printers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("uri", Text, nullable=False),  # empty if its files are downloaded. It may hold a password: never show it
    Column("cutter", Text, nullable=False, server_default=""),  # the address that its jobs' cut files go to
    Column("hold", Text, nullable=False, server_default="off"),  # the jobs that need approval: off, doubt or warnings
    Column("ticket", JSON, nullable=False),
    Column("abilities", JSON(none_as_null=True)),  # the capabilities that an IPP printer last reported
    Column("pass_through", Boolean, nullable=False, server_default=false()),  # it takes files in its own language
    Column("open_to", JSON, nullable=False, server_default="[]"),  # the networks that may print to it with no login
    Column("collect", JSON(none_as_null=True)),  # if it collects jobs: the `length` and the `wait` that release them
    Column("uuid", Text),  # by which print dialogs know it
    Column("identified", Double),  # when a print dialog last asked it to show itself
    Column("paused", Boolean, nullable=False),
    Column("trouble", Text),  # why the last try to send to it failed
    Column("breaks", Integer, nullable=False, server_default="0"),  # deliveries in a row that it broke off
    Column("retry_at", Double, nullable=False, server_default="0"),  # after a break: nothing is sent before this
    Column("holder", Text),  # the token of the delivery thread that has its lease
    Column("due", Double, nullable=False),  # with a holder: when its lease ends; without: the earliest next try
)

# Jobs that a print dialog has created, and whose document has not arrived; see queue/printing/expected.py.
expected_jobs = Table(
    "expected_jobs",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),  # that the job will have
    Column("printer", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("sender", Text, nullable=False),
    Column("sender_address", Text, nullable=False),
    Column("owner", Text),
    Column("asked", JSON, nullable=False),
    Column("cancelled", Boolean, nullable=False),
    Column("created", Double, nullable=False),
    Column("due", Double, nullable=False),  # when it expires, or was cancelled
)

# Calls of the webhook that have not succeeded yet. They outlive their jobs.
hooks = Table(
    "hooks",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("created", Double, nullable=False),
    Column("due", Double, nullable=False),
    Index("hooks_by_time", "due"),
)

# What each printing of each order has used. The rows outlive their jobs; see queue/state/ledger.py.
AMOUNTS = "pieces", "length_mm", "square_metres", "millilitres", "grams", "cost"
usage = Table(
    "usage",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("printed_as", Text, nullable=False),  # the id of the job's sheet, or its own
    *(Column(name, Text, nullable=False) for name in ("job_id", "month", "printer", "user", "order")),
    Column("printing", Integer, nullable=False),
    Column("is_reprint", Boolean, nullable=False),
    *(Column(name, Double, nullable=False) for name in AMOUNTS),
    Index("usage_by_printing", "printed_as", "printing"),
    Index("usage_by_order", "order"),
)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("password", Text),  # its hash
    Column("stamp", Text, nullable=False, unique=True),  # in the user's cookies; a new one ends those logins
)

tokens = Table(
    "tokens",
    metadata,
    Column("id", Text, primary_key=True),
    Column("user", Text, ForeignKey("users.name", ondelete="CASCADE"), nullable=False),
    Column("label", Text, nullable=False),
    Column("secret", Text, nullable=False),  # its hash
    Column("created", Double, nullable=False),
)

# Wrong logins in a row, by address and by name; see queue/staff/guessing.py.
guesses = Table(
    "guesses",
    metadata,
    Column("key", Text, primary_key=True),
    Column("count", Integer, nullable=False),
    Column("last", Double, nullable=False),
)

# Who changed the set-up or the whole queue. What was done to one job is among its events.
history = Table(
    "history",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("time", Double, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("actor", "action", "subject")),
)
