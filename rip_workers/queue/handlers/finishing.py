"""A job's last step: write the report, clear away the rest, and call it done."""

from rip_workers.pipeline.report import FileEntry, write_report
from rip_workers.queue.state import lifecycle, steps, tally
from rip_workers.queue.worker.attempt import Attempt
from rip_workers.store import keys
from rip_workers.store.queries import files_of, get_job


def finish(attempt: Attempt) -> None:
    row, job = attempt.lease.job, attempt.job
    # Listed before the lease is proved, so that nothing of a later try or round can be among them.
    stored = [item.key for area in (keys.WORK, keys.RESULTS) for item in attempt.store.list(keys.folder(area, row.id))]
    with attempt.lease.transaction() as (connection, _):
        files = files_of(connection, row.id)
        kept = {file.key for file in files_of(connection, row.id, hidden=True)}
        pages = steps.results(connection, steps.of(row.id, "assemble"))
        relief = steps.results(connection, steps.of(row.id, "export"))
    attempt.store.delete(set(stored) - kept)
    job.warnings, job.seconds = list(row.warnings), tally.family(row.tally, "seconds")
    entries = [FileEntry(name=file.name, size=file.size, sha256=file.sha256) for file in files]
    path, _ = write_report(job, attempt.scratch, files=entries, pages=pages, relief=relief[0] if relief else None)
    job.seconds = {}
    attempt.deliver([path])
    preview = next((file.name for file in files if file.name.endswith("_preview.png")), None)
    with attempt.commit() as (connection, _):
        lifecycle.succeed(connection, get_job(connection, row.id), preview=preview)
