"""What the migrations do to stored jobs, in both databases."""

import json

import pytest
from sqlalchemy import text

from rip_workers import Ticket, run
from rip_workers.store import queries
from rip_workers.store.database import Database
from tests.support.artwork import checksums
from tests.support.cluster import settings_from

_JOB = text(
    "INSERT INTO jobs (id, name, stem, size, state, priority, ticket, fingerprint, round, warnings, tally, created) "
    "VALUES (:id, 'a', 'a', 1, 'done', 5, '{}', '', 0, :warnings, '{}', 0)"
)


def test_the_warnings_of_tables_0004_become_notices(tmp_path, database_variables):
    stored = {f"job{number}": [f"a warning of “{number}”"] * (number % 3) for number in range(1600)}
    stored["doubt"] = ["page 2 is in doubt: it differs", "the font X is missing"]
    database = Database(settings_from({"RIP_DATA_DIR": tmp_path, **database_variables}))
    database.migrate("0004")
    with database.write() as connection:
        connection.execute(_JOB, [{"id": name, "warnings": json.dumps(texts)} for name, texts in stored.items()])
    database.migrate()
    with database.read() as connection:
        notices = {name: queries.get_job(connection, name).notices for name in stored}
    database.engine.dispose()
    assert {name: [each["parts"][0] for each in found] for name, found in notices.items()} == stored
    assert [each["code"] for each in notices["doubt"]] == ["in_doubt", "other"]


@pytest.mark.parametrize(
    ("keys", "restarts"),
    [({"negative": True, "white": "flood"}, 1), ({"margin": "2mm"}, 1), ({"negative": True}, 0), ({"inks": "CMYK"}, 0)],
)
def test_a_job_starts_again_only_if_its_pages_are_now_drawn_differently(
    make_queue, database_variables, tmp_path, pdf, keys, restarts
):
    queue, keys = make_queue(**database_variables), {"dpi": 50, "band_rows": 40, **keys}
    job_id = queue.submit(pdf, **keys)
    assert queue.work(until=lambda step: step.page == 2)
    before = queue.job(job_id).round
    queue.execute(text("UPDATE alembic_version SET version_num = '0005'"))
    queue.services.database.migrate()
    queue.work()
    run(pdf, tmp_path / "alone", Ticket(**keys))
    assert queue.job(job_id).round - before == restarts and queue.checksums(job_id) == checksums(tmp_path / "alone")
