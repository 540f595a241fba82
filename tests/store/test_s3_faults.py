"""The S3 server behind a proxy that answers some requests as Amazon does on a bad day."""

import http.client
import io
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
import urllib3

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.queue import cleanup
from rip_workers.store import s3
from rip_workers.store.backends import open_store
from tests.support.cluster import settings_from

IN_PARTS = bytes(17 * 2**20)


def error(status, code):
    return status, f"<Error><Code>{code}</Code><Message>try again</Message></Error>".encode()


@pytest.fixture
def proxy(s3_server):
    """Set its `instead` to a function of the method and the path that returns a status and a body, or None."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if made_up := server.instead(self.command, self.path):
                status, data = made_up
                headers = [("Content-Type", "application/xml"), ("Content-Length", len(data))]
            else:
                connection = http.client.HTTPConnection("127.0.0.1", s3_server.port)
                connection.request(self.command, self.path, body, dict(self.headers))
                with connection.getresponse() as response:
                    status, data = response.status, response.read()
                    headers = [header for header in response.getheaders() if header[0] != "Transfer-Encoding"]
                connection.close()
            self.send_response_only(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(data)

        do_GET = do_PUT = do_POST = do_HEAD = do_DELETE = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        server.instead = lambda method, path: None
        endpoint = {"RIP_S3_ENDPOINT": f"http://127.0.0.1:{server.server_port}"}
        server.variables = s3_server.new_bucket() | s3_server.keys | endpoint
        yield server
        server.shutdown()


def store_behind(proxy):
    store = open_store(settings_from(proxy.variables))
    store.prepare()
    return store


def joins_parts(method, path):
    return method == "POST" and "uploadId" in path


@pytest.mark.parametrize("answer", [error(200, "InternalError"), (200, b"  ")])
def test_parts_that_were_not_joined_are_an_error_though_the_status_is_200(proxy, answer):
    store = store_behind(proxy)
    proxy.instead = lambda *request: joins_parts(*request) and answer
    for upload in (store.put, lambda key, data: store.put_stream(key, io.BytesIO(data))):
        with pytest.raises(ServiceError):
            upload("results/a/plate", IN_PARTS)


def test_a_job_is_done_only_with_its_plate_and_the_lost_parts_are_swept(proxy, make_queue, pdf, monkeypatch):
    queue, faults = make_queue(**proxy.variables), [error(200, "InternalError")]
    proxy.instead = lambda *request: joins_parts(*request) and faults and faults.pop()
    job_id = queue.submit(pdf, pages=1, dpi=2100, bits=8, screen="threshold", compression="none", preview=False)
    queue.work()
    assert queue.history(job_id)[2:] == ["waiting", "done"]
    with queue.api() as api:
        assert api.client.download(job_id, pdf.with_name("out"))[0].stat().st_size > 4200**2

    def unfinished():
        return sum(job_id in upload.key for upload in queue.services.store._unfinished_uploads())

    queue.services.store.abandon_uploads(before=time.time() - 600)
    assert unfinished() == 1
    monkeypatch.setattr(cleanup, "_UPLOAD_GRACE", -60)
    cleanup.run_maintenance(queue.services)
    assert unfinished() == 0


def test_an_upload_that_is_gone_already_does_not_stop_the_sweep(proxy):
    store, asked = store_behind(proxy), []
    proxy.instead = lambda *request: joins_parts(*request) and error(200, "InternalError")
    for key in ("results/gone/first", "results/gone/second"):
        with pytest.raises(ServiceError):
            store.put(key, IN_PARTS)
    proxy.instead = lambda method, path: method == "DELETE" and (asked.append(path) or error(404, "NoSuchUpload"))
    store.abandon_uploads(before=time.time() + 60)
    assert sum("/gone/" in path for path in asked) == 2


def test_an_upload_with_an_odd_name_is_swept(proxy):
    store, key = store_behind(proxy), "results/odd/a b+c%20é"
    proxy.instead = lambda *request: joins_parts(*request) and error(200, "InternalError")
    with pytest.raises(ServiceError):
        store.put(key, IN_PARTS)
    assert key in [upload.key for upload in store._unfinished_uploads()]
    store.abandon_uploads(before=time.time() + 60)
    assert key not in [upload.key for upload in store._unfinished_uploads()]


def test_the_sweep_reads_every_page_and_spares_what_is_not_ours(proxy):
    store, aborted = store_behind(proxy), []

    def page(key, upload_id, is_truncated):
        return 200, (
            '<ListMultipartUploadsResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">'
            f"<NextKeyMarker>{key}</NextKeyMarker><NextUploadIdMarker>{upload_id}</NextUploadIdMarker>"
            f"<IsTruncated>{is_truncated}</IsTruncated><Upload><Key>{key}</Key><UploadId>{upload_id}</UploadId>"
            "<Initiated>2020-01-02T03:04:05.000Z</Initiated></Upload></ListMultipartUploadsResult>"
        ).encode()

    pages = {
        ("", ""): page("inputs/a/file", "one+/=", "true"),
        ("inputs/a/file", "one+/="): page("other/file", "two", "true"),
        ("other/file", "two"): page("work/a/1", "three", "false"),
    }

    def answer(method, path):
        query = {name: value for name, (value,) in parse_qs(urlsplit(path).query).items()}
        if method == "DELETE":
            aborted.append(query["uploadId"])
            return 204, b""
        return pages[query.get("key-marker", ""), query.get("upload-id-marker", "")]

    proxy.instead = answer
    store.abandon_uploads(before=time.time())
    assert aborted == ["one+/=", "three"]


@pytest.mark.parametrize(
    ("answer", "message"), [(error(403, "AccessDenied"), "AccessDenied"), ((200, b"no XML"), "does not answer")]
)
def test_a_sweep_that_the_server_refuses_is_an_outage(proxy, answer, message):
    store = store_behind(proxy)
    proxy.instead = lambda *request: answer
    with pytest.raises(ServiceError, match=message):
        store.abandon_uploads(before=time.time())


@pytest.mark.parametrize("answer", [error(503, "SlowDown"), error(429, "TooManyRequests")])
def test_when_told_to_slow_down_it_waits_and_asks_again(proxy, answer, monkeypatch):
    monkeypatch.setattr(urllib3.Retry, "sleep", lambda self, response=None: pauses.append(self.get_backoff_time()))
    store, asked, pauses = store_behind(proxy), [], []
    proxy.instead = lambda *request: asked.append(request) or (len(asked) % 6 and answer)
    store.put("work/a/1", IN_PARTS)
    assert store.get("work/a/1") == IN_PARTS and sum(pauses[:5]) > 2
    store.delete(["work/a/1"])
    assert not list(store.list("work/"))
    proxy.instead = lambda *request: answer
    with pytest.raises(ServiceError, match="keeps asking to slow down"):
        store.get("work/a/1")


@pytest.mark.parametrize(
    ("endpoint", "stated", "signed"),
    [
        ("https://s3.eu-central-1.amazonaws.com", None, "eu-central-1"),
        ("https://s3.dualstack.ap-south-1.amazonaws.com", None, "ap-south-1"),
        ("http://127.0.0.1:9000", None, "us-east-1"),
        ("http://127.0.0.1:9000", "garage", "garage"),
    ],
)
def test_requests_are_signed_for_the_endpoint_s_own_region(monkeypatch, endpoint, stated, signed):
    """Nothing is sent: the first request is caught before it leaves."""

    def caught(self, method, url, headers, **_):
        raise LookupError(f"{url} {headers['Authorization']}")

    monkeypatch.setattr(urllib3.PoolManager, "urlopen", caught)
    keys = {"RIP_S3_ACCESS_KEY": "a", "RIP_S3_SECRET_KEY": "b", "RIP_S3_ENDPOINT": endpoint}
    store = s3.S3Store(settings_from(keys | {"RIP_S3_REGION": stated}))
    with pytest.raises(LookupError, match=f"/{signed}/s3/") as reading:
        store.get("work/a/1")
    with pytest.raises(LookupError, match=f"/{signed}/s3/") as sweeping_uploads:
        store.abandon_uploads(before=0)
    bucket = str(reading.value).partition("/work/a/1")[0]
    assert str(sweeping_uploads.value).partition("?uploads=")[0].rstrip("/") == bucket
    with pytest.raises(TicketError, match="RIP_S3_REGION"):
        s3.S3Store(settings_from(keys | {"RIP_S3_REGION": "no such!"}))
