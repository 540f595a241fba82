"""Real Redis, PostgreSQL and S3 servers on free loopback ports."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import psycopg

from rip_api.network import free_port
from tests.support.waiting import wait_for

RIP = [sys.executable, "-m", "rip_api"]


def answers(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def status_of(url, **options):
    with suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False, **options).status_code


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Program:
    """A process that can be killed and started again, with its output in a log file."""

    stop_signal = signal.SIGTERM

    def __init__(self, command, log, *, port=None, **options):
        self.command, self.log, self.port, self.options = list(map(str, command)), log, port, options
        self.process = None

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
            )
        return self

    def ready(self):
        def is_up():
            assert self.process.poll() is None, self.log.read_text()
            return self.is_ready()

        wait_for(is_up, f"{self.command} to start")
        return self

    def is_ready(self):
        return self.port is None or answers(self.port)

    def family(self):
        with suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                parent = psutil.Process(self.process.pid)
                return [parent, *parent.children(recursive=True)]
        return []

    def signal_family(self, number):
        family = self.family()
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        return family

    def kill(self):
        """SIGKILL for the one process. Its descendants must follow by themselves."""
        family = self.family()
        self.process.kill()
        self.process.wait()
        wait_for(lambda: not any(map(is_running, family)), f"the children of {self.command} to die", 30)

    def stop(self):
        family = self.signal_family(signal.SIGCONT) if self.process else []
        if family:
            self.process.send_signal(self.stop_signal)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(30)
        for process in filter(is_running, family):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        if family:
            self.process.wait()

    def __enter__(self):
        try:
            return self.start().ready()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()


class Redis(Program):
    def __init__(self, folder):
        port = free_port()
        command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]
        super().__init__(command, folder / "redis.log", port=port)
        self.settings = {"RIP_BROKER_URL": f"redis://127.0.0.1:{port}/0"}


class Postgres(Program):
    stop_signal = signal.SIGINT

    def __init__(self, folder):
        initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None) or shutil.which("initdb")
        assert initdb, "PostgreSQL is missing"
        # It refuses to run as root, and its user cannot enter pytest's folders.
        self.data = Path(tempfile.mkdtemp(prefix="rip-postgres-"))
        user = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}
        if user:
            shutil.chown(self.data, "nobody")
        set_up = [initdb, "--no-sync", "-A", "trust", "-U", "rip", "-E", "UTF8", "--no-locale", self.data]
        subprocess.run(set_up, check=True, capture_output=True, **user)
        port = free_port()
        command = [Path(initdb).with_name("postgres"), "-D", self.data, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        super().__init__(command, folder / "postgres.log", port=port, **user)

    def url(self, name="postgres"):
        return f"postgresql://rip@127.0.0.1:{self.port}/{name}"

    def is_ready(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True
        return False

    def new_database(self, name=None):
        name = name or f"rip_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return {"RIP_DATABASE_URL": self.url(name)}

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.data)


class PgBouncer(Program):
    """It lends its one server connection out for a transaction at a time, to all who ask."""

    def __init__(self, folder, postgres):
        port = free_port()
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=rip\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\n"
            "default_pool_size = 1\nserver_reset_query_always = 1\n"
        )
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
        user = ["--user", "nobody"] if os.geteuid() == 0 else []
        super().__init__([program, *user, folder / "pgbouncer.ini"], folder / "pgbouncer.log", port=port)


class S3(Program):
    """MinIO where it is installed beside Python, and else `rclone serve s3`."""

    def __init__(self, folder, access_key="test-access", secret_key="test-secret"):
        port, minio = free_port(), Path(sys.executable).with_name("minio")
        (data := folder / "s3").mkdir()
        self.is_minio, address, environment = minio.exists(), f"127.0.0.1:{port}", dict(os.environ)
        if self.is_minio:
            command = [minio, "server", "--certs-dir", folder / "s3-certificates", "--address", address]
            environment |= {"MINIO_ROOT_USER": access_key, "MINIO_ROOT_PASSWORD": secret_key}
            environment |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}  # it asks no other host, and has one port
        else:
            command = [minio.with_name("rclone"), "serve", "s3", "--config", os.devnull, "--addr", address]
            command += ["--auth-key", f"{access_key},{secret_key}"]
        super().__init__([*command, data], folder / "s3.log", port=port, env=environment)
        self.endpoint = f"http://{address}"
        self.keys = {"RIP_S3_ACCESS_KEY": access_key, "RIP_S3_SECRET_KEY": secret_key}

    def is_ready(self):
        if not self.is_minio:
            return super().is_ready()
        return status_of(f"{self.endpoint}/minio/health/cluster") == 200  # it answers for a while before it can store

    def new_bucket(self):
        return {"RIP_S3_ENDPOINT": self.endpoint, "RIP_S3_BUCKET": f"rip-test-{secrets.token_hex(4)}", **self.keys}
