"""The product's own processes, started as a user would start them."""

import os
import re
from contextlib import ExitStack, suppress

import psutil
from sqlalchemy import select

from rip_api.client import Client
from rip_api.network import free_port
from rip_workers.base.settings import Settings
from rip_workers.store import tables
from rip_workers.store.backends import open_store
from rip_workers.store.database import Database
from tests.support.servers import RIP, S3, Postgres, Program, Redis, is_running, status_of
from tests.support.waiting import wait_for


def settings_from(variables):
    return Settings(**{name.removeprefix("RIP_").lower(): value for name, value in variables.items()})


class Installation(ExitStack):
    """What the tests may see of running parts: the API, the tables, the store and the processes."""

    def __init__(self, folder, **variables):
        super().__init__()
        self.folder, self.port, self.parts = folder, free_port(), []
        self.url = f"http://127.0.0.1:{self.port}"
        self.variables = {"RIP_DATA_DIR": str(folder / "data"), **variables}
        (folder / "tmp").mkdir()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def part(self, *arguments, port=None, **variables):
        environment = os.environ | self.variables | {"TMPDIR": str(self.folder / "tmp")} | variables
        log = self.folder / f"{arguments[0]}-{len(self.parts)}.log"
        self.parts.append(part := Program([*RIP, *arguments], log, port=port, env=environment))
        self.callback(part.stop)
        return part.start()

    def connect(self):
        settings = settings_from(self.variables)
        self.client = self.enter_context(Client(self.url, token=self.variables.get("RIP_API_TOKEN")))
        self.database, self.store = Database(settings), open_store(settings)
        self.callback(self.database.engine.dispose)
        self.wait_until_ready()

    def wait_until_ready(self):
        wait_for(lambda: status_of(f"{self.url}/readyz") == 200, "readiness")

    def steps(self, job_id, **match):
        with self.database.read() as connection:
            return connection.execute(select(tables.steps).filter_by(job_id=job_id, **match)).all()

    def objects(self, prefix):
        return [item.key for item in self.store.list(prefix)]

    def ghostscripts(self):
        """Those that have a job. One that waits for its next has only `tmp` in its folder."""
        found = []
        for process in (process for part in self.parts for process in part.family()):
            with suppress(psutil.NoSuchProcess, FileNotFoundError):
                if process.name() == "gs" and is_running(process) and os.listdir(f"/proc/{process.pid}/cwd") != ["tmp"]:
                    found.append(process)
        return found

    def leftovers(self):
        scratch = [path for name in ("data/scratch", "tmp") for path in (self.folder / name).glob("*")]
        living = sum(
            part.process.poll() is None and bool({"worker", "serve"} & set(part.command)) for part in self.parts
        )
        scratch += list((self.folder / "data/workers").iterdir())[living:]
        return [*self.objects("work/"), *self.ghostscripts(), *scratch]

    def ended(self, job_id):
        return wait_for(lambda: (job := self.client.job(job_id))["finished"] and job, f"job {job_id} to end")

    def logs(self):
        return "".join(part.log.read_text() for part in self.parts)


class Cluster(Installation):
    """An API and two workers on Redis, PostgreSQL and S3."""

    def __init__(self, folder, *, slots=1, **variables):
        super().__init__(folder, **variables)
        self.slots = slots

    def start(self):
        self.redis, self.postgres, self.s3 = (self.enter_context(kind(self.folder)) for kind in (Redis, Postgres, S3))
        self.variables |= self.redis.settings | self.postgres.new_database() | self.s3.new_bucket()
        self.api = self.part("api", "--port", self.port, port=self.port)
        self.workers = [self.part("worker", "--workers", self.slots) for _ in range(2)]
        self.api.ready()
        self.connect()
        self.wait_for_pools()

    def wait_for_pools(self):
        wait_for(lambda: all(len(worker.family()) >= 2 + self.slots for worker in self.workers), "the pools")

    def worker_running(self, step):
        return next((worker for worker in self.workers if step.pid in [child.pid for child in worker.family()]), None)


class Served(Installation):
    """`rip serve`, with its private Redis, SQLite and a folder."""

    def __init__(self, folder, *flags, **variables):
        super().__init__(folder, **variables)
        self.flags = flags if "--flower-port" in flags else (*flags, "--flower-port", 0)

    def start(self):
        self.serve = self.part("serve", "--port", self.port, *self.flags, port=self.port).ready()
        wait_for(lambda: re.search(f"is at {self.url}", self.serve.log.read_text()), "the address to be printed")
        self.connect()
