"""A job's last step: deletes its intermediate objects, writes the report, and marks it done."""

from rip_workers.base.wakeup import wake
from rip_workers.deliver.base import cut_files
from rip_workers.pipeline.results import size_and_inks
from rip_workers.queue.handlers import collected
from rip_workers.queue.printing import cuts, printers
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.state import ledger, lifecycle, sheets, tally
from rip_workers.store import keys
from rip_workers.store.queries import files_of, get_job, notices_of


def finish(attempt: Attempt) -> None:
    row, job, store = attempt.lease.job, attempt.job, attempt.store
    # Listed before the lease is verified, so that the list holds no object of a later try or round.
    stored = [item.key for area in (keys.WORK, keys.RESULTS) for item in store.list(keys.folder(area, row.id))]
    with attempt.services.database.read() as connection:
        files = files_of(connection, row.id, hidden=True)
        attempt.lease.verify(connection)
        has_cut = row.printer and not (row.errand or row.language) and job.ticket.has_separate_cut
        printer = printers.find(connection, row.printer) if has_cut else None
        members = sheets.members(connection, row.id) if row.collect == "sheet" else []
    store.delete(set(stored) - {file.key for file in files})
    job.notices, job.seconds = notices_of(row), tally.family(row.tally, "seconds")
    unsent = cuts.going_nowhere(printer, job.ticket)
    if unsent:
        job.warn(unsent)
    report = attempt.stage.load()(job)
    job.seconds = {}
    preview = next((file.name for file in files if file.name.endswith("_preview.png")), None)
    results = collected.store_results(attempt, members, report) if members else {}
    shares = None if row.errand else ledger.shares_in(report, row, members)
    with attempt.commit() as (connection, _):
        if members:
            collected.finish_members(connection, row.id, results)
        if printer:
            count = len(cut_files(report)) * job.ticket.machine_copies
            state = "waiting" if printer.cutter else None
            lifecycle.set_job(connection, row.id, cut=state, cut_sheet=1, cut_sheets=count)
        made, pages = size_and_inks(report), len(report["pages"]) or 1
        lifecycle.succeed(
            connection, get_job(connection, row.id), preview=preview, made=made, pages=pages, shares=shares
        )
    attempt.lease.end()
    if row.delivery and attempt.services.wakeup:
        wake(attempt.services.wakeup)
