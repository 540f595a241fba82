import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from rip_workers.base.messages import Message
from tests.support.artwork import write_pdf
from tests.support.servers import S3, Postgres, Redis

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A developer's own settings must not point the tests at real services.
for name in [name for name in os.environ if name.startswith("RIP_")]:
    del os.environ[name]


@pytest.fixture(autouse=True)
def _messages_keep_their_keys(monkeypatch):
    """An f-string would turn a message's keys into plain text, which the page could no longer name."""

    def refuse(message, _spec):
        raise AssertionError(f"join it with + or keyed(): {message!s}")

    monkeypatch.setattr(Message, "__format__", refuse, raising=False)


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture(scope="session")
def postgres_server(tmp_path_factory):
    with Postgres(tmp_path_factory.mktemp("postgres")) as server:
        yield server


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with S3(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database_variables(request):
    return request.getfixturevalue("postgres_server").new_database() if request.param == "postgresql" else {}


@pytest.fixture
def make_queue(tmp_path, redis_server):
    from tests.support.local_queue import LocalQueue

    made = []

    def make(**variables):
        made.append(LocalQueue({"RIP_DATA_DIR": tmp_path / "data", **redis_server.settings, **variables}))
        return made[-1]

    yield make
    for queue in made:
        queue.services.database.engine.dispose()


@pytest.fixture
def pdf(tmp_path):
    """Three pages of mixed sizes."""
    return write_pdf(tmp_path / "sheet.pdf", [(144, 144), (200, 90), (72, 160)])


def pytest_addoption(parser):
    parser.addoption("--every-kind", action="store_true", help="try each ticket of the pairs on every kind of artwork")


def pytest_collection_modifyitems(items):
    """The longest files start first, so that no process is left working alone at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("system", "web", "pairs"))
    gc.freeze()  # or every full collection would walk all the modules and tests again
