import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select

from rip_api.network import free_port
from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.store.database import Database, Now
from rip_workers.store.tables import metadata
from tests.support.cluster import settings_from
from tests.support.servers import PgBouncer


@pytest.fixture
def database(tmp_path, database_variables):
    database = Database(settings_from({"RIP_DATA_DIR": tmp_path, **database_variables}))
    yield database
    database.engine.dispose()


def test_the_migrations_build_exactly_the_tables_even_when_parts_start_together(database):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: database.migrate(), range(3)))
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert connection.scalar(select(Now())) == pytest.approx(time.time(), abs=60)


def test_a_database_from_a_later_release_is_refused(database):
    database.migrate()
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(ServiceError, match="later release"):
        database.migrate()


def test_wrong_settings_are_named_without_their_password():
    with pytest.raises(TicketError, match="RIP_DATABASE_URL must look like"):
        Database(settings_from({"RIP_DATABASE_URL": "mysql://rip:sesame@127.0.0.1/rip"}))
    with pytest.raises(ServiceError, match="check RIP_DATABASE_URL") as caught:
        Database(settings_from({"RIP_DATABASE_URL": f"postgresql://rip:sesame@127.0.0.1:{free_port()}/rip"})).migrate()
    assert "sesame" not in str(caught.value)


@pytest.mark.slow
def test_jobs_run_through_pgbouncer(make_queue, tmp_path, postgres_server, pdf):
    url = postgres_server.new_database()["RIP_DATABASE_URL"]
    with PgBouncer(tmp_path, postgres_server) as pooler:
        queue = make_queue(RIP_DATABASE_URL=url.replace(str(postgres_server.port), str(pooler.port)))
        job_id = queue.submit(pdf, dpi=100, band_rows=64)
        queue.work()
        assert queue.history(job_id) == ["submitted", "started", "done"]
        with queue.services.database.write() as connection:
            assert connection.exec_driver_sql("SHOW idle_in_transaction_session_timeout").scalar() == "30s"


@pytest.mark.slow
def test_the_options_in_the_url_are_kept(postgres_server):
    url = postgres_server.new_database()["RIP_DATABASE_URL"]
    database = Database(settings_from({"RIP_DATABASE_URL": f"{url}?options=-csearch_path%3Dshop"}))
    with database.write() as connection:
        connection.exec_driver_sql("CREATE SCHEMA shop")
    database.migrate()
    with database.read() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM shop.jobs").scalar() == 0
    database.engine.dispose()


def test_an_sqlite_that_could_accept_no_job_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 34, 1))
    with pytest.raises(ServiceError, match=r"3\.35 is needed.*PostgreSQL"):
        Database(settings_from({"RIP_DATA_DIR": tmp_path}))
