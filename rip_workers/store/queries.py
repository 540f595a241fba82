"""Reading jobs."""

import re
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, func, or_, select, true

from rip_workers.base.errors import RipError, error_for, error_from
from rip_workers.base.messages import keyed
from rip_workers.base.names import search_form
from rip_workers.base.notices import Notice
from rip_workers.store.tables import ACTIVE, ENDED, events, files, jobs

Record = Row[*tuple[Any, ...]]
# Jobs that have been printed, and are yet to be cut.
OPEN_CUTS = ("waiting", "started", "sending", "unsure")
UNCUT = jobs.c.cut.in_(OPEN_CUTS) & (jobs.c.delivery.is_(None) | (jobs.c.delivery == "sent"))
# Jobs for which an operator must decide whether to print, confirm whether they printed, or load the cutter.
UNDECIDED = ((jobs.c.undelivered == true()) & (jobs.c.delivery.in_(("unsure", "failed")) | jobs.c.unapproved)) | UNCUT
# Of done jobs: those that have yet to reach their printer, those of them that an operator holds, and all others.
TO_PRINT = jobs.c.delivery.in_(("waiting", "sending"))
DONE_KINDS = {
    "to_print": TO_PRINT,
    "print_held": TO_PRINT & (jobs.c.print_held == true()),
    "completed": jobs.c.delivery.is_(None) | ~TO_PRINT,
}
_SHORTEST_ID, _MOST_BY_ID = 4, 500
_JOB = select(jobs).where(jobs.c.id == bindparam("id"))
_LOCKED_JOB = _JOB.with_for_update(key_share=True)


def is_uncut(job: Record) -> bool:
    return job.cut in OPEN_CUTS and job.delivery in (None, "sent")


class NotFound(RipError):
    exit_code = 2


def get_job(connection: Connection, job_id: str, *, lock: bool = False) -> Record:
    """Returns a job's row, or raises NotFound. With `lock`, the row stays locked until the transaction ends.

    Every change to a job's steps takes this lock first. That orders the changes, so that of several steps which finish
    together, exactly one finds that it was the last.
    """
    job = connection.execute(_LOCKED_JOB if lock else _JOB, {"id": job_id}).first()
    if job:
        return job
    raise no_such_job(job_id)


def no_such_job(job_id: str) -> NotFound:
    return NotFound(keyed("there is no job {!r}; {`rip jobs`} lists them", job_id))


def id_of(connection: Connection, number: int) -> str:
    """Returns the id of the job with this number, or raises NotFound."""
    job_id = connection.scalar(select(jobs.c.id).where(jobs.c.number == number, jobs.c.errand.is_(None)))
    if job_id:
        return job_id
    raise NotFound(keyed("there is no job {}; {`rip jobs`} lists them", number))


def as_number(text: str) -> int | None:
    """Returns the job number that a text such as 12 or #12 is, or None."""
    found = re.fullmatch("#?([0-9]{1,15})", text)
    return int(found[1]) if found else None


def _found_by(connection: Connection, search: str) -> ColumnElement[bool]:
    """Returns the condition for the jobs that have this in their name, as their number, or at the start of their id."""
    numbers = [*filter(None, [as_number(search)])]
    if re.fullmatch(f"[0-9a-f]{{{_SHORTEST_ID},32}}", search.lower()):
        with_id = select(jobs.c.number).where(jobs.c.id.startswith(search.lower())).limit(_MOST_BY_ID)
        numbers += connection.scalars(with_id)
    return jobs.c.folded_name.contains(search_form(search), autoescape=True) | jobs.c.number.in_(numbers)


def matching(
    connection: Connection,
    *,
    before: int | None = None,
    states: Sequence[str] = (),
    search: str = "",
    since: float | None = None,
    undecided: bool = False,
    owner: str | None = None,
) -> list[Select[Any]]:
    """Returns queries that together give the number of each matching job once. Interactive jobs never match.

    `states` may also name the kinds of done job in DONE_KINDS.
    """
    query = select(jobs.c.number)
    if before is not None:
        query = query.where(jobs.c.number < before)
    if search:
        query = query.where(_found_by(connection, search))
    if since is not None:
        query = query.where(jobs.c.created >= since)
    query = query.where(jobs.c.errand.is_(None), *[UNDECIDED] * undecided, *[jobs.c.owner == owner] * bool(owner))
    # One query per state, since the index gives each state in order but not several together. That index holds the
    # names too, so a search reads no row that it does not find.
    wanted = set(states or (ACTIVE + ENDED if search and not undecided else ()))
    conditions = [jobs.c.state == state for state in wanted - DONE_KINDS.keys()]
    kinds = [DONE_KINDS[kind] for kind in wanted & DONE_KINDS.keys()]
    if kinds and "done" not in wanted:
        conditions.append((jobs.c.state == "done") & or_(*kinds))
    return [query.where(condition) for condition in conditions] or [query]


def count(connection: Connection, queries: Sequence[Select[Any]]) -> int:
    return sum(connection.scalar(select(func.count()).select_from(query.subquery())) or 0 for query in queries)


def newest(connection: Connection, queries: Sequence[Select[Any]], limit: int) -> list[Record]:
    """Returns the newest of the jobs whose numbers these queries give, newest first.

    Paging goes by job number, with `before`, so a deep page costs no more than the first.
    """
    found = (connection.scalars(query.order_by(jobs.c.number.desc()).limit(limit)) for query in queries)
    numbers = sorted({number for some in found for number in some})[-limit:]
    return list(connection.execute(select(jobs).where(jobs.c.number.in_(numbers)).order_by(jobs.c.number.desc())))


def files_of(connection: Connection, job_id: str, *, hidden: bool = False) -> list[Record]:
    """Returns a job's result files, sorted by name. `hidden` adds the files that only the viewer reads."""
    found = connection.execute(select(files).where(files.c.job_id == job_id))
    return sorted((file for file in found if hidden or not file.name.startswith(".")), key=lambda file: file.name)


def job_with_files(connection: Connection, job_id: str) -> tuple[Record, list[Record]]:
    """Returns a job, and its result files if it is done. They belong together even if it is being made again."""
    job = get_job(connection, job_id)
    while job.state == "done":
        found, again = files_of(connection, job_id), get_job(connection, job_id)
        if again.round == job.round:
            return again, found
        job = again
    return job, []


def get_file(connection: Connection, job_id: str, name: str) -> Record:
    """Returns one result file's row, or raises NotFound.

    No file is given out until the job is done, since a later page may still show the artwork to be damaged.
    """
    job = get_job(connection, job_id)
    found = connection.execute(select(files).where(files.c.job_id == job_id, files.c.name == name)).first()
    if job.state == "done" and get_job(connection, job_id).round != job.round:  # it is being made again
        return get_file(connection, job_id, name)
    if job.state != "done" or not found:
        raise NotFound(f"the job is {job.state} and has no file {name!r}; its `files` lists those it has")
    return found


def events_of(connection: Connection, job_id: str) -> Sequence[Record]:
    return connection.execute(select(events).where(events.c.job_id == job_id).order_by(events.c.id)).all()


def notices_of(job: Record) -> list[Notice]:
    return [Notice.from_stored(values) for values in job.notices]


def error_of(job: Record) -> RipError | None:
    """Returns the error that a job failed with, or None. Release 1.1.0 stored only an error's text."""
    if job.failure:
        return error_from(job.failure, job.exit_code)
    return None if job.error is None else error_for(job.exit_code)(job.error)
