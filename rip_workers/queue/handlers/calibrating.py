"""The step of an errand that calibrates."""

from rip_workers.queue.running.attempt import Attempt


def calibrate(attempt: Attempt) -> None:
    errand, job = attempt.lease.job.errand, attempt.job
    job.notices.clear()  # a scan's ticket only says how its target was printed, so none of its keys is idle
    inputs = {field: attempt.records.fetch_input(field, name) for field, name in errand["inputs"].items()}
    attempt.stage.load()(job, errand["subject"], inputs, **errand["options"])
    with attempt.complete():
        pass
