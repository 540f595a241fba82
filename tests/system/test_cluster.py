"""Real workers on Redis, PostgreSQL and S3, with each fault injected in mid-job."""

import ast
import json
import os
import re
import signal
import socket
import threading
import time
import uuid
from contextlib import contextmanager, suppress

import httpx
import numpy as np
import psutil
import pytest
import redis

from rip_workers import Ticket, run
from rip_workers.base.errors import ServiceError
from tests.support.artwork import checksums, write_endless_postscript, write_image, write_pdf
from tests.support.cluster import Cluster
from tests.support.servers import is_running, status_of
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow

LEASE = 4
TICKET = {"dpi": "300x200", "noise": 20, "band_rows": 48}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    source = write_pdf(folder / "book.pdf", [(600, 300), (500, 350), (600, 400)])
    run(source, folder / "out", Ticket(**TICKET | {"band_rows": None}))
    return source, checksums(folder / "out")


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory, book):
    with Cluster(tmp_path_factory.mktemp("cluster"), RIP_LEASE_SECONDS=str(LEASE), RIP_MAX_ATTEMPTS="3") as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster):
    running_cluster.wait_until_ready()
    running_cluster.wait_for_pools()
    yield running_cluster
    wait_for(lambda: not running_cluster.leftovers(), f"{running_cluster.leftovers()} to go", 60)


@contextmanager
def mid_job(cluster, book, folder):
    """The block runs while Ghostscript draws and bands are screened. Afterwards the job must be whole, once."""
    source, expected = book
    job_id = cluster.client.submit(source, TICKET)["id"]
    wait_for(lambda: cluster.client.job(job_id)["bands"]["done"] >= 2, "the first bands")
    (rasterize,) = cluster.steps(job_id, kind="rasterize", state="running")
    yield rasterize
    job = cluster.ended(job_id)
    assert job["state"] == "done", job["error"]
    assert job["bands"]["done"] == job["bands"]["total"] == 63
    cluster.client.download(job_id, folder)
    assert checksums(folder) == expected
    assert history(cluster, job_id).count("done") == 1
    wait_for(lambda: len(cluster.objects(f"results/{job_id}/")) == len(job["files"]), "no stray result", 30)


def history(cluster, job_id):
    return [event["kind"] for event in cluster.client.events(job_id)]


def test_a_posted_pdf_comes_back_with_the_pixels_of_rip_run(cluster, book):
    source, expected = book
    form = {"files": {"file": (source.name, source.read_bytes())}, "data": {"ticket": json.dumps(TICKET)}}
    with httpx.Client(base_url=f"{cluster.url}/api/v1", trust_env=False) as http:
        answer = http.post("jobs", **form)
        assert answer.status_code == 202
        job = cluster.ended(answer.json()["id"])
        (folder := cluster.folder / "download").mkdir()
        for file in job["files"]:
            (folder / file["name"]).write_bytes(http.get(f"jobs/{job['id']}/files/{file['name']}").content)
    assert checksums(folder) == expected
    assert len(job["workers"]) == 2, "bands of one job run on different workers"
    assert f"job={job['id']} done" in cluster.logs()


def test_a_pool_child_is_killed(cluster, book, tmp_path):
    with mid_job(cluster, book, tmp_path) as step:
        os.kill(step.pid, signal.SIGKILL)
    assert "retrying" in history(cluster, step.job_id)


def test_ghostscript_is_killed(cluster, book, tmp_path):
    with mid_job(cluster, book, tmp_path) as step:
        (ghostscript,) = cluster.ghostscripts()
        ghostscript.kill()
    assert "retrying" in history(cluster, step.job_id)


def test_a_whole_worker_is_killed(cluster, book, tmp_path):
    with mid_job(cluster, book, tmp_path) as step:
        (worker := cluster.worker_running(step)).kill()
    assert "retrying" in history(cluster, step.job_id)
    worker.start()


def test_the_api_is_killed(cluster, book, tmp_path):
    with mid_job(cluster, book, tmp_path):
        cluster.api.kill()
        cluster.api.start().ready()


def test_a_worker_is_frozen_past_its_lease_and_resumed(cluster, book, tmp_path):
    with mid_job(cluster, book, tmp_path) as step:
        (worker := cluster.worker_running(step)).signal_family(signal.SIGSTOP)
        try:
            wait_for(lambda: not cluster.steps(step.job_id, id=step.id, attempt=step.attempt), "a successor")
        finally:
            worker.signal_family(signal.SIGCONT)


def test_a_worker_that_is_stopped_hands_its_steps_back_at_no_cost(cluster, book, tmp_path):
    with mid_job(cluster, book, tmp_path) as step:
        (worker := cluster.worker_running(step)).process.terminate()
        assert worker.process.wait(60) == 0
        worker.start()
    assert "retrying" not in history(cluster, step.job_id)


def test_redis_is_restarted_empty(cluster, book, tmp_path):
    with mid_job(cluster, book, tmp_path) as step:
        cluster.redis.kill()
        accepted_meanwhile = cluster.client.submit(book[0], {"dpi": 20})["id"]
        cluster.redis.start().ready()
    assert cluster.ended(accepted_meanwhile)["state"] == "done"
    assert "retrying" not in history(cluster, step.job_id)


@pytest.mark.parametrize("service", ["postgres", "s3"])
def test_a_service_is_away_for_longer_than_a_lease(cluster, book, tmp_path, service):
    with mid_job(cluster, book, tmp_path) as step:
        (server := getattr(cluster, service)).stop()
        try:
            with pytest.raises(ServiceError):
                cluster.client.submit(book[0], TICKET)
            since = time.monotonic()
            wait_for(
                lambda: status_of(f"{cluster.url}/healthz") == 503 and time.monotonic() > since + 1.5 * LEASE,
                "the outage",
            )
        finally:
            server.start().ready()
        cluster.wait_until_ready()
    assert "retrying" not in history(cluster, step.job_id)


def test_everything_is_killed_at_once(cluster, book, tmp_path):
    servers, parts = (cluster.redis, cluster.postgres, cluster.s3), (cluster.api, *cluster.workers)
    with mid_job(cluster, book, tmp_path):
        everything = [process for program in (*parts, *servers) for process in program.signal_family(signal.SIGKILL)]
        wait_for(lambda: not any(map(is_running, everything)), "all to be dead")
        for program in (*parts, *servers):
            program.process.wait()
        for group in (servers, parts):
            for program in [program.start() for program in group]:
                program.ready()


@contextmanager
def every_message_twice(port):
    """Watches Redis, and pushes a copy of each task message. Gives the ids of those that were doubled."""
    doubled = set()

    def copy_messages(lines):
        with redis.Redis(port=port) as client, suppress(OSError):
            for line in lines:
                words = [ast.literal_eval(f"b{word}") for word in re.findall(r'"(?:[^"\\]|\\.)*"', line.decode())]
                if words[:1] == [b"LPUSH"] and words[1].startswith(b"rip"):
                    message = json.loads(words[2])
                    if message["headers"]["id"] not in doubled:
                        doubled.add(message["headers"]["id"])
                        message["properties"]["delivery_tag"] = str(uuid.uuid4())
                        client.lpush(words[1], json.dumps(message))

    with socket.create_connection(("127.0.0.1", port)) as monitor, monitor.makefile("rb") as lines:
        monitor.sendall(b"MONITOR\r\n")
        assert lines.readline() == b"+OK\r\n"
        thread = threading.Thread(target=copy_messages, args=(lines,))
        thread.start()
        try:
            yield doubled
        finally:
            monitor.shutdown(socket.SHUT_RDWR)
            thread.join()


def test_every_message_is_delivered_twice(cluster, book, tmp_path):
    with every_message_twice(cluster.redis.port) as doubled, mid_job(cluster, book, tmp_path):
        pass
    assert {name.split("-")[1] for name in doubled} == {"preflight", "rasterize", "screen", "assemble"}


def test_a_file_that_kills_its_workers_fails_and_blocks_nothing(cluster, book, tmp_path):
    deadly = cluster.client.submit(write_endless_postscript(tmp_path / "deadly.ps"), {"priority": 0})["id"]
    other = cluster.client.submit(book[0], {"dpi": 20})["id"]

    def kill_whoever_draws_it():
        for step in cluster.steps(deadly, kind="rasterize", state="running"):
            with suppress(psutil.NoSuchProcess):
                if (child := psutil.Process(step.pid)).children():
                    child.kill()
        return cluster.client.job(deadly)["error"]

    assert "failed 3 times: its worker process died" in wait_for(kill_whoever_draws_it, "the job to fail")
    assert cluster.ended(other)["state"] == "done" and history(cluster, other) == ["submitted", "started", "done"]


def test_a_step_that_is_deep_in_a_library_is_stopped_too(cluster, book, tmp_path):
    """Dithering colour noise with so many stacks is one call, far longer than the time that a step has to stop."""
    photo = write_image(tmp_path / "photo.png", np.random.default_rng(0).integers(0, 256, (3500, 3500, 3)))
    ticket = {"format": "stl", "width": "1m", "stack_layers": 8, "stack_dither": True, "min_detail": "5mm"}
    job_id = cluster.client.submit(photo, ticket)["id"]
    (step,) = wait_for(lambda: cluster.steps(job_id, state="running"), "the step to start")
    child = psutil.Process(step.pid)
    spent = sum(child.cpu_times()[:2])
    wait_for(lambda: sum(child.cpu_times()[:2]) > spent + 5, "the work to be under way")
    cluster.client.cancel(job_id)
    wait_for(lambda: not is_running(child), "its process to end", 60)
    assert "quantise is no longer wanted" in cluster.logs()
    cluster.wait_for_pools()
    assert cluster.ended(cluster.client.submit(book[0], {"dpi": 20})["id"])["state"] == "done"


@pytest.mark.parametrize(
    ("action", "form"), [("cancel", "tiff"), ("hold", "tiff"), ("delete", "tiff"), ("cancel", "stl")]
)
def test_stopping_a_job_stops_ghostscript(cluster, tmp_path, action, form):
    job_id = cluster.client.submit(write_endless_postscript(tmp_path / "loop.ps"), {"format": form})["id"]
    (ghostscript,) = wait_for(cluster.ghostscripts, "Ghostscript")
    getattr(cluster.client, action)(job_id)
    wait_for(lambda: not is_running(ghostscript), "Ghostscript to end", 30)
    assert not cluster.steps(job_id, state="running")
