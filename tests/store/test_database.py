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
