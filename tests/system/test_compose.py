"""docker-compose.yml, as far as it can be tried with no Docker engine."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from rip_api.network import free_port
from rip_workers import Ticket, run
from rip_workers.base.limits import Limits
from rip_workers.base.settings import Settings
from tests.support.artwork import checksums
from tests.support.servers import S3, Program, status_of
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow

FILE = Path(__file__).parents[2] / "docker-compose.yml"
SECRETS = {
    name: f"secret-{len(name)}" for name in ("REDIS_PASSWORD", "POSTGRES_PASSWORD", "MINIO_PASSWORD", "RIP_API_TOKEN")
}
BIN = Path(sys.executable).parent


def test_it_fits_the_compose_schema():
    subprocess.run([BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", FILE], check=True)


def test_no_password_has_a_default_and_only_the_api_and_flower_are_published():
    assert set(re.findall(r"\$\{\w*(?:PASSWORD|TOKEN)(..)", FILE.read_text())) == {":?"}
    services = yaml.safe_load(FILE.read_text())["services"]
    assert {name for name, service in services.items() if "ports" in service} == {"api", "flower"}


def filled_in(variables):
    """The file's text with these lines in .env."""
    return re.sub(
        r"\$\{(\w+):([-?])([^}]*)\}", lambda found: variables.get(found[1], found[3] or "''"), FILE.read_text()
    )


def test_every_setting_in_env_reaches_the_parts_that_read_it():
    wiring = {"data_dir", "broker_url", "database_url", "s3_endpoint", "s3_access_key", "s3_secret_key"}
    readers = {"api_token": ["api", "flower"], "flower_login": ["flower"]}
    readers |= {name: ["api"] for name in ("flower_url", "tls_certificate", "tls_key")}
    for name in {*Settings.model_fields, *Limits.__dataclass_fields__} - wiring:
        services = yaml.safe_load(filled_in({(variable := f"RIP_{name.upper()}"): "chosen"}))["services"]
        for part in readers.get(name, ["api", "worker", "watcher"]):
            assert services[part]["environment"].get(variable) == "chosen", (part, variable)


def test_printers_folders_and_devices_are_mounted_where_they_may_be_printed_to():
    services = yaml.safe_load(filled_in({"RIP_PRINTER_FOLDER": "/srv/out", "RIP_PRINTER_DEVICES": "/dev"}))["services"]
    for part in (services["api"], services["worker"]):
        assert {"data:/data", "/srv/out:/printers", "/dev:/dev/host"} <= set(part["volumes"])
        assert part["environment"]["RIP_PRINTER_FOLDERS"].split(",") == ["/printers", "/dev/host/usb"]
        assert ("c 180:* rw" in part["device_cgroup_rules"], part["group_add"]) == (True, ["7", "20"])


def test_postgresql_of_any_version_keeps_its_data_at_the_top_of_its_volume():
    postgres = yaml.safe_load(FILE.read_text())["services"]["postgres"]
    assert postgres["volumes"] == [f"postgres:{postgres['environment']['PGDATA']}"]


def test_its_own_commands_and_environment_do_the_main_job(tmp_path, postgres_server, pdf):
    text = filled_in(SECRETS)
    store_login = yaml.safe_load(text)["services"]["minio"]["environment"]
    s3 = S3(tmp_path, store_login["MINIO_ROOT_USER"], store_login["MINIO_ROOT_PASSWORD"])
    postgres_server.new_database("rip")
    # What the container network and the volumes would provide.
    ports = {"5432": postgres_server.port, "9000": s3.port} | {port: free_port() for port in ("6379", "8000", "5555")}
    text = re.sub(r"\b(redis|postgres|minio|api)(?=:\d{4}\b)|0\.0\.0\.0", "127.0.0.1", text)
    text = re.sub(rf"\b({'|'.join(ports)})\b", lambda found: str(ports[found[1]]), text)
    text = re.sub(r"(?<= )/(data|hot)\b", lambda found: str(tmp_path / found[1]), text)
    services = yaml.safe_load(text.replace("[redis-server,", "[redis-server, --bind, 127.0.0.1,"))["services"]

    def options(name):
        return {
            "cwd": tmp_path,
            "env": os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"} | services[name]["environment"],
        }

    def is_healthy(name):
        return not subprocess.run(
            services[name]["healthcheck"]["test"][1:], capture_output=True, **options(name)
        ).returncode

    with ExitStack() as stack:
        stack.enter_context(s3)
        subprocess.run(services["migrate"]["command"], check=True, **options("migrate"))
        assert not any(map(is_healthy, ("redis", "api", "flower")))
        for name in ("redis", "api", "worker", "watcher", "flower"):
            stack.enter_context(Program(services[name]["command"], tmp_path / f"{name}.log", **options(name)))
        wait_for(lambda: all(map(is_healthy, ("redis", "api", "flower"))) and (tmp_path / "hot").is_dir(), "health")
        shutil.copy(pdf, tmp_path / "hot")
        wait_for((tmp_path / "hot/done/sheet.pdf").exists, "the job")
        assert status_of(f"http://127.0.0.1:{ports['8000']}/api/v1/jobs") == 401
        tasks = f"http://127.0.0.1:{ports['5555']}/api/tasks"
        assert (status_of(tasks), status_of(tasks, auth=("rip", SECRETS["RIP_API_TOKEN"]))) == (401, 200)
    run(pdf, tmp_path / "expected", Ticket())
    assert checksums(tmp_path / "hot/out") == checksums(tmp_path / "expected")
