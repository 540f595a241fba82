"""`rip serve` with no settings, used through the command line, a hot folder and Flower."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
import pytest
import redis

from rip_api.network import free_port
from rip_workers import Ticket, run
from tests.support.artwork import checksums, write_pdf
from tests.support.cluster import Served
from tests.support.servers import RIP, is_running, status_of
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow

FLOWER_PORT = free_port()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    flags = "--workers", 2, "--flower-port", FLOWER_PORT, "--hot-folder", folder / "hot", "--settle", 0.2
    with Served(folder, *flags) as served:
        yield served


def rip(served, *arguments):
    return subprocess.run([*RIP, *map(str, arguments), "--server", served.url], capture_output=True, text=True)


def child(served, word):
    children = psutil.Process(served.serve.process.pid).children()
    return next((child for child in children if is_running(child) and word in " ".join(child.cmdline()[:5])), None)


def test_submit_waits_downloads_and_reports_a_bad_file(served, tmp_path, pdf):
    (tmp_path / "bad.pdf").write_text("no artwork")
    done = rip(served, "submit", tmp_path / "bad.pdf", pdf, "--wait", "-o", tmp_path / "out", "--dpi", 100)
    assert done.returncode == 3 and "bad.pdf: the file's type is unknown" in done.stderr
    run(pdf, tmp_path / "expected", Ticket(dpi=100))
    assert checksums(tmp_path / "out") == checksums(tmp_path / "expected")
    bad, good = done.stdout.split()
    assert [job["id"] for job in json.loads(rip(served, "jobs", "--state", "failed", "--json").stdout)] == [bad]
    assert "sheet.pdf" in rip(served, "jobs", good).stdout
    assert rip(served, "retry", bad).returncode == 0
    assert rip(served, "cancel", good).returncode == 2
    assert rip(served, "submit", pdf, "--dpi", "fine").returncode == 2


def test_flower_shows_a_finished_band_task_and_no_password(served, tmp_path):
    source, api = write_pdf(tmp_path / "locked.pdf", password="sesame"), f"http://127.0.0.1:{FLOWER_PORT}/api"
    wait_for(lambda: status_of(f"{api}/workers?refresh=1", timeout=30) == 200, "Flower")
    job_id = served.client.submit(source, {"dpi": 100, "band_rows": 64, "password": "sesame"})["id"]
    assert served.ended(job_id)["state"] == "done"

    def band_task():
        tasks = httpx.get(f"{api}/tasks", trust_env=False).json()
        assert "sesame" not in str(tasks)
        named = (task for name, task in tasks.items() if name.startswith(f"{job_id}-screen-p0001-K-b0002"))
        return next((task for task in named if task["state"] == "SUCCESS"), None)

    task = wait_for(band_task, "the task to show")
    assert (task["name"], task["kwargs"]) == ("rip.screen", repr({"job": job_id, "page": 1, "ink": "K", "band": 2}))
    assert "sesame" not in served.logs()


def test_everything_listens_on_loopback_and_redis_needs_its_password(served):
    listening = {
        process: found.laddr
        for process in served.serve.family()
        for found in process.net_connections()
        if found.status == "LISTEN"
    }
    assert [address.ip for address in listening.values()] == ["127.0.0.1"] * 3
    with pytest.raises(redis.AuthenticationError):
        redis.Redis(port=listening[child(served, "redis")].port, retry=None).ping()


def test_two_watchers_killed_in_mid_job_neither_lose_nor_double_a_file(served, tmp_path):
    hot = served.folder / "hot"
    (hot / "ticket.toml").write_text("dpi = 100\nband_rows = 100")
    second = served.part("watch", hot, "--server", served.url, "--settle", 0.2)
    wait_for(lambda: "watching" in second.log.read_text(), "the second watcher")
    for number in range(8):
        run(source := write_pdf(tmp_path / f"drop{number}.pdf", seed=number), tmp_path / "expected", Ticket(dpi=100))
    for source in tmp_path.glob("drop*.pdf"):
        shutil.copy(source, hot)
    for stage, there in (("a claim", ".rip/drop*"), ("a result", "out/drop*")):
        first = wait_for(lambda: child(served, "watch"), "the first watcher")
        wait_for(lambda there=there: any(hot.glob(there)), stage)
        first.kill()
        second.kill()
        second.start()
    wait_for(
        lambda: len(os.listdir(hot / "done")) == 8 and os.listdir(hot / ".rip") == [".lock"], "every file to be done"
    )
    second.stop()
    assert checksums(hot / "out") == checksums(tmp_path / "expected")
    assert len(list(served.client.jobs(search="drop"))) == 8


def test_schemathesis_finds_no_server_error(served, tmp_path):
    """It may set up no printer, since the server would look up, and connect to, the addresses that it invents."""
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{served.url}/openapi.json", "--seed", "1"]
    options = (
        "--checks",
        "not_a_server_error,response_schema_conformance",
        "--exclude-name",
        "PUT /api/v1/printers/{name}",
        "--exclude-name",
        "POST /api/v1/queue/pause",  # the tests that follow need the queue
        "--max-examples",
        "10",
        "--phases",
        "examples,coverage,fuzzing",
    )
    done = subprocess.run(
        [*command, *options, "--suppress-health-check", "all"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-6000:]
    assert "Traceback" not in served.logs() and not served.client.printers()


def test_a_second_serve_on_the_same_data_is_refused(served):
    done = subprocess.run(
        [*RIP, "serve", "--data", served.folder / "data", "--port", "0"], capture_output=True, text=True
    )
    assert done.returncode == 4 and "another `rip serve`" in done.stderr


def test_ctrl_c_stops_everything_and_the_job_goes_on_after_a_restart(served, tmp_path, pdf):
    job_id = served.client.submit(pdf, {"dpi": 300, "band_rows": 24})["id"]
    wait_for(lambda: served.client.job(job_id)["bands"]["done"], "the first band")
    family = served.serve.family()
    served.serve.process.send_signal(signal.SIGINT)
    assert served.serve.process.wait(60) == 0
    assert not any(map(is_running, family))
    assert served.steps(job_id) and "Traceback" not in served.logs()
    served.serve.start().ready()
    served.ended(job_id)
    served.client.download(job_id, tmp_path / "out")
    run(pdf, tmp_path / "expected", Ticket(dpi=300))
    assert checksums(tmp_path / "out") == checksums(tmp_path / "expected")
    wait_for(lambda: not served.leftovers(), "nothing to be left")
