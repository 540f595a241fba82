"""Many jobs at once, the pause, what a row shows, and what is stuck."""

import io
import json

import numpy as np
import pytest
from PIL import ImageCms
from sqlalchemy import delete, update

from rip_workers.queue import bulk
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.source import Source
from rip_workers.store import tables
from rip_workers.ticket import Ticket
from tests.support.artwork import write_image
from tests.support.printers import LOOPBACK

FAST = {"dpi": 20}


@pytest.fixture
def api(make_queue, database_variables):
    with make_queue(**database_variables, **LOOPBACK).api() as api:
        yield api


def act(api, action, **order):
    return api.http.post("/api/v1/queue/actions", json={"action": action, **order}).json()


def states(api):
    return [job["state"] for job in api.client.jobs()][::-1]


def test_an_action_takes_the_jobs_that_it_fits_in_batches(api, pdf, monkeypatch):
    monkeypatch.setattr(bulk, "BATCH", 2)
    api.client.submit(pdf, FAST)
    api.work()
    ids = [api.client.submit(pdf, FAST)["id"] for _ in range(4)]
    assert act(api, "hold", ids=ids[:1])["done"] == 1 and act(api, "hold", ids=[])["done"] == 0
    assert act(api, "cancel", match={"search": "nothing"}, count_only=True)["done"] == 0
    assert act(api, "cancel", match={}, before=5, count_only=True)["done"] == 3
    first = act(api, "cancel", match={}, before=5)
    assert states(api) == ["done", "held", "cancelled", "cancelled", "queued"]
    assert act(api, "cancel", match={}, before=first["next"]) == {"done": 1, "skipped": 0, "next": None}
    assert act(api, "retry", ids=ids[:1])["done"] == 1
    assert act(api, "delete", match={"state": ["cancelled", "queued"]})["done"] == 2
    assert states(api) == ["done", "queued", "queued"]
    assert "either" in act(api, "delete")["detail"]


def test_cancelling_many_stops_their_printing_and_deleting_spares_it(api, pdf):
    api.client.save_printer("far", "socket://127.0.0.1:9", {"format": "zpl", "dpi": 203})
    job_id = api.client.submit(pdf, {"printer": "far"})["id"]
    api.work()
    assert act(api, "delete", match={})["done"] == 0 and act(api, "cancel", match={})["done"] == 1
    assert api.client.job(job_id)["delivery"]["state"] == "failed"
    assert act(api, "cancel", match={})["done"] == 0 and act(api, "delete", match={})["done"] == 1


def test_a_pause_finishes_what_has_begun_and_starts_nothing(api, pdf):
    api.client.submit(pdf, FAST)
    api.work(until=lambda step: step.kind == "rasterize")
    assert api.http.post("/api/v1/queue/pause").json()["paused"]
    api.client.submit(pdf, FAST | {"priority": 0})
    api.work()
    assert states(api) == ["done", "queued"] and [each["kind"] for each in api.client.troubles()] == ["paused"]
    api.http.post("/api/v1/queue/resume")
    api.work()
    assert states(api) == ["done", "done"] and not api.client.troubles()


def test_a_row_has_size_inks_printer_and_source(api, pdf):
    api.client.save_printer("film", "", FAST | {"inks": "CMYK", "white": "flood"})
    api.client.submit(pdf, {"printer": "film", "width": "127mm"}, source="till №2")
    (waiting,) = api.client.jobs()
    api.work()
    (done,) = api.client.jobs()
    assert waiting["inks"] == done["inks"] == ["C", "M", "Y", "K", "White"] and done["size_mm"][0] == 127
    assert (done["printer"], done["delivery"], done["source"]) == ("film", None, "till №2")
    assert api.client.submit(pdf)["source"] == "API"


def test_a_full_disk_no_worker_and_a_waiting_job_are_shown(api, pdf, monkeypatch):
    api.execute(delete(tables.workers))
    api.client.submit(pdf)
    api.execute(update(tables.jobs).values(waiting="the job needs more room"))
    monkeypatch.setattr(api.services, "settings", api.services.settings.model_copy(update={"min_free": 10**18}))
    found = {each["kind"]: f"{each['subject']}: {each['message']}" for each in api.client.troubles()}
    assert "no worker" in found["service"] and "no job is accepted" in found["disk"]
    assert found["waiting"] == "1 job cannot go on: the job needs more room"


def test_each_stored_file_says_where_it_fits_and_who_uses_it(api, tmp_path):
    np.save(kernel := io.BytesIO(), np.ones((3, 3)))
    press = cmyk_profile(Source.of(tmp_path, Ticket(), api.services.limits, tmp_path, print))
    files = {
        "press": (press, ["output_profile"]),
        "screen": (ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), []),
        "kernel": (kernel.getvalue(), ["spread_kernel"]),
        "mask": (write_image(tmp_path / "m.png", np.eye(4, dtype=np.uint8)).read_bytes(), ["threshold_image"]),
        "curve": ("Input;Output\n0;0\n100;100".encode("utf-16"), ["calibration"]),
        "measured": (json.dumps({"format": "stochastic-rip-calibration"}).encode(), ["calibration"]),
        "palette": (json.dumps({"format": "stochastic-rip stack palette"}).encode(), ["stack_palette"]),
        "spools": (b"name,colour\nRed,#ff0000", ["filaments", "spot_colours"]),
        "artwork": (b"%PDF-1.7", []),
    }
    for name, (content, _) in files.items():
        api.http.put(f"/api/v1/profiles/{name}", content=content)
    api.client.save_printer("uv", "", {"inks": "CMYK", "output_profile": "stored:press"})
    found = {each["name"]: each for each in api.client.profiles()}
    assert {name: found[name]["fits"] for name in files} == {name: keys for name, (_, keys) in files.items()}
    assert (found["press"]["used_by"], found["curve"]["used_by"]) == (["printer uv"], [])
