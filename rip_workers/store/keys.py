"""Where a job's objects live.

A job that is started again begins a new round, and each try at a step writes under its own name. So a worker that has
lost its lease can never touch what its successor wrote.
"""

AREAS = INPUTS, WORK, RESULTS = "inputs/", "work/", "results/"


def folder(area: str, job_id: str) -> str:
    return f"{area}{job_id}/"


def of_input(job_id: str, field: str) -> str:
    return folder(INPUTS, job_id) + field


def of_step(area: str, job_id: str, *, job_round: int, step: int, attempt: int, serial: int) -> str:
    """Returns the key of the object number `serial` that one try at a step writes."""
    return f"{folder(area, job_id)}{job_round}-{step}-{attempt}-{serial}"


def job_of(key: str) -> str:
    return key.split("/")[1]


def round_of(key: str) -> int | None:
    """Returns the round of the job in which a step wrote this object, or None for an input."""
    first = key.rpartition("/")[2].partition("-")[0]
    return int(first) if first.isdecimal() else None
