"""Jobs from before tables 0007 learn what their printer was, and whether their print was cancelled."""

import json

from sqlalchemy import text

from rip_workers.queue.printing import printers, tickets
from rip_workers.store import queries
from rip_workers.store.database import Database
from tests.support.cluster import settings_from

_JOB = text(
    "INSERT INTO jobs (id, name, stem, size, state, priority, ticket, fingerprint, round, notices, tally, created, "
    "printer, delivery_note) VALUES (:id, 'a', 'a', 1, 'done', 5, '{}', '', 1, '[]', '{}', 0, :id, :note)"
)
_PRESET = text(
    "INSERT INTO assets (kind, name, file_name, content, saved) VALUES ('preset', 'labels', 'labels.json', :content, 0)"
)
_PRINTER = text(
    "INSERT INTO printers (name, uri, ticket, abilities, paused, due) VALUES (:name, :uri, :ticket, :said, false, 0)"
)


def test_an_earlier_job_is_taken_to_fit_its_printer(tmp_path, database_variables):
    paper = json.dumps({"media-ready": ["iso_a4_210x297mm"]})
    rows = [
        {"name": "zebra", "uri": "socket://127.0.0.1", "ticket": '{"preset": "labels"}', "said": None},
        {"name": "office", "uri": "ipp://127.0.0.1", "ticket": "{}", "said": paper},
    ]
    notes = {"zebra": "it was cancelled", "office": None, "removed": "its printer was removed"}
    database = Database(settings_from({"RIP_DATA_DIR": tmp_path, **database_variables}))
    database.migrate("0006")
    with database.write() as connection:
        connection.execute(_PRESET, {"content": b'{"format": "zpl"}'})
        connection.execute(_PRINTER, rows)
        connection.execute(_JOB, [{"id": name, "note": note} for name, note in notes.items()])
    database.migrate()
    with database.read() as connection:
        jobs = [queries.get_job(connection, name) for name in notes]
        setups = [tickets.setup_of(connection, printers.get(connection, row["name"])) for row in rows]
    database.engine.dispose()
    assert [job.made_for for job in jobs] == [*setups, None] and setups[0]["preset"] == {"format": "zpl"}
    assert [bool(job.print_cancelled) for job in jobs] == [True, False, False]
