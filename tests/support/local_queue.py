"""The queue with no Celery worker: the test itself runs each step that the dispatcher has sent."""

import threading
from contextlib import contextmanager

import httpx
from sqlalchemy import insert, select, update

from rip_api.client import Client
from rip_api.http.app import create_server
from rip_api.network import listen, url_of
from rip_workers.queue.intake import Intake
from rip_workers.queue.services import Services
from rip_workers.queue.state import steps
from rip_workers.queue.worker.execute import run_step
from rip_workers.store import queries, tables
from tests.support.cluster import settings_from


class LocalQueue:
    def __init__(self, variables):
        self.services = Services(settings_from(variables)).prepare()
        self.execute(insert(tables.workers).values(name="test", slots=1, expires=1e12))

    def execute(self, statement):
        with self.services.change() as connection:
            result = connection.execute(statement)
            return result.all() if result.returns_rows else None

    def submit(self, path, **values):
        with Intake(self.services) as intake, path.open("rb") as file:
            intake.add("file", path.name, file)
            return intake.accept(values).id

    def job(self, job_id):
        with self.services.database.read() as connection:
            return queries.get_job(connection, job_id)

    def history(self, job_id):
        with self.services.database.read() as connection:
            return [event.kind for event in queries.events_of(connection, job_id)]

    def checksums(self, job_id):
        with self.services.database.read() as connection:
            return {
                file.name: file.sha256 for file in queries.files_of(connection, job_id) if "_report" not in file.name
            }

    def objects(self, prefix):
        return [item.key for item in self.services.store.list(prefix)]

    def next_step(self):
        """Pauses between tries are passed over."""
        self.execute(update(tables.steps).where(tables.steps.c.state == "ready").values(due=0))
        found = self.execute(select(tables.steps).where(tables.steps.c.state == "sent").order_by(*steps.RUN_ORDER))
        return found[0] if found else None

    def run(self, step):
        return run_step(self.services, step.id, worker="test")

    def work(self, until=lambda step: False):
        """Run steps until none is left, or the next one is the one looked for."""
        while (step := self.next_step()) and not until(step):
            self.run(step)
        return step

    @contextmanager
    def api(self, token=None):
        server, listener = create_server(self.services, token=token), listen("127.0.0.1", 0)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        url = url_of(*listener.getsockname())
        try:
            with (
                httpx.Client(base_url=url, trust_env=False, timeout=60) as self.http,
                Client(url, token=token) as self.client,
            ):
                self.url = url
                yield self
        finally:
            server.should_exit = True
            thread.join()
