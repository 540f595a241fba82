"""The ends of jobs that share a sheet: that of their check, and that of their sheet."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, insert

from rip_workers.base.names import report_name
from rip_workers.base.notices import listed
from rip_workers.pipeline.cost import part_of
from rip_workers.pipeline.results import report_text
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.state import lifecycle, sheets
from rip_workers.store import keys, tables
from rip_workers.store.queries import Record, files_of, notices_of


def check(attempt: Attempt) -> None:
    checked = attempt.stage.load()(attempt.job)
    with attempt.commit() as (connection, job):
        lifecycle.drop_steps(connection, job.id)
        sheets.await_sheet(connection, job.id, checked=asdict(checked))
        lifecycle.record(connection, job.id, "collected", f"for {job.printer}")
    attempt.lease.end()


class Result(NamedTuple):
    """A member's stored report, and what its row is to say."""

    file: dict[str, Any]
    preview: str | None
    made: dict[str, Any]


def store_results(attempt: Attempt, members: Sequence[Record], report: Mapping[str, Any]) -> dict[str, Result]:
    """Stores each member's own report, which says where its pieces lie on the sheet and what its share is."""
    results, sheet, step = {}, attempt.lease.job, attempt.step
    inks = list(dict.fromkeys(plate["ink"] for page in report["pages"] for plate in page["inks"]))
    for job in members:
        attempt.lease.check()
        with attempt.services.database.read() as connection:
            files = [file for file in files_of(connection, job.id) if file.name != report_name(job.stem)]
        own = _report_of(job, sheet, report, files)
        data, first = report_text(own).encode(), own["layout"]["pages"][0]["pieces"][0]
        key = keys.of_step(keys.RESULTS, job.id, job_round=job.round, step=step.id, attempt=step.attempt, serial=0)
        attempt.store.put(key, data)
        file = {"job_id": job.id, "name": report_name(job.stem), "size": len(data), "key": key}
        size = [first["width_mm"], first["height_mm"]][:: -1 if first["rotation"] % 180 else 1]
        made = {"size_mm": size, "inks": inks, **({"cost": own["cost"]["total"]} if "cost" in own else {})}
        results[job.id] = Result(
            file | {"sha256": hashlib.sha256(data).hexdigest()}, files[0].name if files else None, made
        )
    return results


def _report_of(job: Record, sheet: Record, whole: Mapping[str, Any], files: Sequence[Record]) -> dict[str, Any]:
    accounts = {name: part_of(whole[name], job.id) for name in ("usage", "cost") if name in whole}
    pages = [
        page | {"cut": None, "pieces": [each for each in page["pieces"] if each["job"] == job.id]}
        for page in whole["layout"]["pages"]
    ]
    layout = whole["layout"] | {
        "length_mm": accounts["usage"]["length_mm"],
        "pages": [page for page in pages if page["pieces"]],
    }
    return {
        **{name: whole[name] for name in ("report_version", "software", "ghostscript")},
        "source": job.name,
        "ticket": job.ticket,
        "pages": [],
        "sheet": {"id": sheet.id, "number": sheet.number},
        "layout": layout,
        **accounts,
        "files": [{"name": file.name, "size": file.size, "sha256": file.sha256} for file in files],
        **listed(notices_of(job)),
        "seconds": {},
    }


def finish_members(connection: Connection, sheet_id: str, results: Mapping[str, Result]) -> None:
    """Ends a sheet's jobs, in the transaction that ends it. If it was made again, their reports are replaced."""
    for job in sheets.members(connection, sheet_id, lock=True):
        file, preview, made = results[job.id]
        connection.execute(delete(tables.files).filter_by(job_id=job.id, name=file["name"]))
        connection.execute(insert(tables.files), file)
        lifecycle.succeed(connection, job, preview=preview, made=made)
