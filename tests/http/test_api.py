import hashlib
import io
import json
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from rip_workers.base.errors import ServiceError, TicketError
from tests.support.artwork import write_image, write_pdf
from tests.support.waiting import wait_for

JOBS = "/api/v1/jobs"


@pytest.fixture
def api(make_queue):
    with make_queue().api() as api:
        yield api


def post(api, path, ticket=None, name=None, **options):
    return api.http.post(
        JOBS,
        files={"file": (name or path.name, path.read_bytes())},
        data={"ticket": json.dumps(ticket or {"dpi": 50})},
        **options,
    )


def test_from_upload_to_download(api, pdf):
    answer = post(api, pdf, {"dpi": 50, "band_rows": 40}, name="../<b>Plakát 100%.pdf")
    job = answer.json()
    assert (answer.status_code, job["state"], job["progress"], job["files"]) == (202, "queued", 0, [])
    api.work(until=lambda step: step.page == 3)
    assert api.http.get(f"{JOBS}/{job['id']}/files/{quote('_b_Plakát 100%_p0001_K.tif')}").status_code == 404
    api.work()
    job = api.http.get(answer.headers["location"]).json()
    assert (job["state"], job["progress"], job["pages"], job["error"]) == ("done", 1, {"done": 3, "total": 3}, None)
    archive = zipfile.ZipFile(io.BytesIO(api.http.get(f"{JOBS}/{job['id']}/zip").content))
    assert len(job["files"]) == len(archive.namelist()) == 7
    for file in job["files"]:
        download = api.http.get(f"{JOBS}/{job['id']}/files/{quote(file['name'])}")
        assert download.content == archive.read(file["name"])
        assert (len(download.content), hashlib.sha256(download.content).hexdigest()) == (file["size"], file["sha256"])
        assert download.headers["content-disposition"].endswith(quote(file["name"]))
    assert [event["kind"] for event in api.client.events(job["id"])] == ["submitted", "started", "done"]


def test_listing_pages_and_filters(make_queue, database_variables, pdf):
    with make_queue(**database_variables).api() as api:
        ids = [post(api, pdf, name=name).json()["id"] for name in ("a_1.pdf", "AB1.pdf", "50%.pdf", "o'b.pdf", "e.pdf")]
        api.client.hold(ids[1])
        api.client.cancel(ids[3])

        def listed(**query):
            page = api.http.get(JOBS, params=query).json()
            rest = listed(**query | {"before": page["next"]}) if page["next"] else []
            return [ids.index(job["id"]) for job in page["jobs"]] + rest

        assert listed(limit=2) == [4, 3, 2, 1, 0]
        assert listed(limit=1, state=["held", "cancelled"]) == [3, 1]
        assert [listed(search=text) for text in ("a_", "ab", "%", "'", ids[4])] == [[0], [1], [2], [3], [4]]
        assert (listed(since="2000-01-01"), listed(since="2999-01-01T00:00:00Z")) == ([4, 3, 2, 1, 0], [])


def test_a_repeated_submit_is_one_job(make_queue, database_variables, pdf):
    with make_queue(RIP_MAX_BACKLOG=2, **database_variables).api() as api, ThreadPoolExecutor(4) as pool:
        key = {"Idempotency-Key": "order-17"}
        (job_id,) = set(pool.map(lambda _: post(api, pdf, headers=key).json()["id"], range(4)))
        assert api.objects("inputs/") == [f"inputs/{job_id}/file"]
        assert post(api, pdf, {"dpi": 51}, headers=key).status_code == 409
        assert post(api, pdf).status_code == 202
        full = post(api, pdf)
        assert (full.status_code, int(full.headers["retry-after"]) > 0) == (429, True)
        assert post(api, pdf, headers=key).json()["id"] == job_id


def test_a_full_disk_refuses_the_whole_job(make_queue, pdf):
    with make_queue(RIP_MIN_FREE="900000TB").api() as api:
        answer = post(api, pdf)
        assert (answer.status_code, "retry-after" in answer.headers) == (507, True)
        assert not api.objects("inputs/") and not list(api.client.jobs())


def test_an_upload_past_the_limit_is_refused_even_with_no_length(make_queue, monkeypatch):
    monkeypatch.setenv("RIP_MAX_UPLOAD", "100kB")
    with make_queue().api() as api:
        request = api.http.build_request("POST", JOBS, files={"file": bytes(200_000)})
        body, kind = request.read(), {"Content-Type": request.headers["content-type"]}
        for content in (body, iter([body])):
            answer = api.http.post(JOBS, content=content, headers=kind)
            assert (answer.status_code, "RIP_MAX_UPLOAD" in answer.text) == (413, True)
        assert not api.objects("inputs/")


def test_an_upload_streams_to_the_store_and_goes_if_it_breaks_off(api):
    head = "Host: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 90000000"
    part = '--b\r\nContent-Disposition: form-data; name="file"; filename="a.pdf"\r\n\r\n'
    with socket.create_connection(("127.0.0.1", api.http.base_url.port)) as connection:
        connection.sendall(f"POST {JOBS} HTTP/1.1\r\n{head}\r\n\r\n{part}".encode() + bytes(3_000_000))
        wait_for(
            lambda: any(len(api.services.store.get(key)) > 1_000_000 for key in api.objects("inputs/")),
            "bytes in the store",
        )
    wait_for(lambda: not api.objects("inputs/"), "the part to be removed")
    assert not list(api.client.jobs())


@pytest.mark.parametrize(
    ("ticket", "field", "message"),
    [
        ({"dip": 300}, "dip", "did you mean 'dpi'"),
        ({"preset": "../../ticket"}, "preset", "unknown preset"),
        ({"output_profile": __file__}, "output_profile", "a server opens no path"),
        ({"output_profile": "stored:absent"}, "output_profile", "no stored profile"),
    ],
)
def test_a_bad_ticket_is_refused_and_stores_nothing(api, pdf, ticket, field, message):
    answer = post(api, pdf, ticket)
    assert answer.status_code == 422 and message in answer.json()["fields"][field]
    assert not api.objects("inputs/")


def test_a_job_keeps_its_own_copy_of_an_uploaded_or_stored_file(api, tmp_path, pdf):
    mask = write_image(tmp_path / "mask.png", np.arange(256).reshape(16, 16))
    ticket = {"dpi": 50, "screen": "blue-noise"}
    api.client.save_profile("house", mask)
    assert api.http.put("/api/v1/presets/Shop 1", json=ticket | {"threshold_image": "stored:house"}).status_code == 204
    tickets = (ticket | {"threshold_image": mask}, {"preset": "Shop 1"}, ticket)
    ids = [api.client.submit(pdf, values)["id"] for values in tickets]
    assert api.http.get("/api/v1/profiles/house").content == mask.read_bytes()
    assert api.http.delete("/api/v1/profiles/house").status_code == 204
    api.work()
    uploaded, stored, plain = map(api.checksums, ids)
    assert uploaded == stored != plain
    assert api.client.job(ids[1])["ticket"]["threshold_image"] == "mask.png"
    assert "Shop 1" in [preset["name"] for preset in api.http.get("/api/v1/presets").json()]


def test_the_password_is_in_no_answer(api, tmp_path):
    source = write_pdf(tmp_path / "locked.pdf", password="sesame")
    submitted = post(api, source, {"dpi": 50, "password": "sesame"})
    wrong = post(api, source, {"dpi": 50, "password": "sesame-wrong"}).json()["id"]
    api.work()
    assert "password" in api.client.job(wrong)["error"]
    job = f"{JOBS}/{submitted.json()['id']}"
    answers = [
        api.http.get(url)
        for url in (JOBS, job, f"{job}/events", f"{job}/files/locked_report.json", f"{JOBS}/{wrong}/events")
    ]
    assert all(answer.is_success and "sesame" not in answer.text for answer in (submitted, *answers))


def test_steering_a_job(api, pdf):
    job_id = api.client.submit(pdf, {"dpi": 50})["id"]
    client = api.client
    assert [action(job_id)["state"] for action in (client.hold, client.release, client.cancel, client.retry)] == [
        "held",
        "queued",
        "cancelled",
        "queued",
    ]
    assert client.set_priority(job_id, 1)["priority"] == api.next_step().priority == 1
    with pytest.raises(TicketError, match="the job is queued"):
        client.retry(job_id)
    client.delete(job_id)
    with pytest.raises(TicketError, match="there is no job"):
        client.job(job_id)


def test_with_a_token_every_route_but_health_needs_it(make_queue, pdf):
    with make_queue().api(token="sesame") as api:
        paths = api.http.get("/openapi.json", headers={"Authorization": "Bearer sesame"}).json()["paths"]
        for path, methods in (paths | {"/openapi.json": ["get"]}).items():
            for method in methods:
                status = api.http.request(method, path, headers={"Authorization": "Bearer sesam"}).status_code
                assert status == (200 if path in ("/healthz", "/readyz") else 401), path
        assert api.client.submit(pdf)["state"] == "queued"


def test_without_a_token_foreign_pages_are_refused(api):
    for foreign in (
        {"Host": "shop.example"},
        {"Host": "localhost.example"},
        {"Origin": "http://shop.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ):
        assert api.http.get(JOBS, headers=foreign).status_code == 403
    for own in ({"Host": "localhost:80"}, {"Host": "[::1]:80"}, {"Origin": api.url}):
        assert api.http.get(JOBS, headers=own).status_code == 200


def test_health_and_metrics(api, tmp_path, pdf):
    api.client.submit(pdf, {"dpi": 72, "pages": 1})
    api.client.submit(pdf, {"pages": 9})
    api.work()
    api.client.submit(pdf)
    families = text_string_to_metric_families(api.http.get("/metrics").text)
    samples = {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}
    assert (
        samples["rip_jobs", "queued"]
        == samples["rip_jobs_ended_total", "done"]
        == samples["rip_jobs_ended_total", "failed"]
        == 1
    )
    assert samples["rip_pixels_total",] == 144 * 144
    assert samples["rip_stage_seconds_total", "screen"] > 0 and samples["rip_wait_seconds_total",] > 0
    (tmp_path / "data/objects").rename(tmp_path / "away")
    assert api.http.get("/healthz").json() == {"ok": False, "parts": {"database": True, "store": False}}
    with pytest.raises(ServiceError, match="store"):
        api.client.submit(pdf)
