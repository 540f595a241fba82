"""Who may print. Other machines are played by other loopback addresses."""

import ssl
import subprocess

import httpx
import pytest

from rip_api.http.app import create_server
from rip_workers import TicketError
from rip_workers.deliver.ipp.codec import Operation, Status
from tests.ipp.test_jobs import SQUARE
from tests.support.cups import program
from tests.support.ipp_client import Dialog
from tests.support.tls import self_signed

TOKEN = "sésame"


@pytest.fixture
def locked(make_queue):
    with make_queue().api(TOKEN) as api:
        for name in ("p", "other"):
            api.client.save_printer(name, "")
        yield api


def from_address(api, address):
    return httpx.Client(base_url=api.url, transport=httpx.HTTPTransport(local_address=address), trust_env=False)


def test_nothing_is_open_by_default_and_the_token_is_the_password(locked):
    for printer in ("p", "unknown"):
        for login in (None, ("ann", "wrong"), (TOKEN, "")):
            for operation in Operation:
                response = Dialog(locked.http, printer, auth=login).post(operation, SQUARE)
                assert response.status_code == 401 and response.headers["WWW-Authenticate"].startswith("Basic ")
    assert not list(locked.client.jobs())
    assert Dialog(locked.http, auth=("anyone", TOKEN)).print(SQUARE).number == 1
    assert Dialog(locked.http, headers={"Authorization": f"Bearer {TOKEN}".encode()}).numbers() == [1]
    locked.http.post("/login", data={"token": TOKEN}, headers={"Origin": locked.url})
    assert (
        locked.http.get("/api/v1/jobs").is_success and Dialog(locked.http).post(Operation.GET_JOBS).status_code == 401
    )


def test_an_open_network_prints_to_that_printer_and_sees_only_its_own_jobs(locked):
    assert locked.client.change_printer("p", open_to=["127.0.0.3/30", "10.0.0.7"])["open_to"] == [
        "127.0.0.0/30",
        "10.0.0.7/32",
    ]
    with from_address(locked, "127.0.0.2") as two, from_address(locked, "127.0.0.3") as three:
        staff, ann = Dialog(locked.http, auth=("", TOKEN)), Dialog(two)
        numbers = [ann.print(SQUARE).number, ann.ask(Operation.CREATE_JOB).number]
        assert ann.numbers() == staff.numbers() == numbers
        for stranger in (Dialog(three), Dialog(two, user="bob")):
            assert stranger.numbers() == stranger.numbers(job_ids=numbers) == []
            assert stranger.ask(Operation.CANCEL_MY_JOBS).status == Status.OK
            for operation in (
                Operation.GET_JOB_ATTRIBUTES,
                Operation.CANCEL_JOB,
                Operation.SEND_DOCUMENT,
                Operation.CLOSE_JOB,
            ):
                assert {stranger.ask(operation, job_id=each, last_document=True).status for each in numbers} == {
                    Status.NOT_FOUND
                }
        assert ann.numbers() == numbers and ann.ask(Operation.CANCEL_JOB, job_id=numbers[0]).status == Status.OK
        assert Dialog(two, "other").post(Operation.PRINT_JOB, SQUARE).status_code == 401
        assert two.get("/api/v1/jobs").status_code == 401
    with from_address(locked, "127.0.0.9") as outside:
        assert Dialog(outside).post(Operation.PRINT_JOB, SQUARE).status_code == 401
    for claimed in ("10.0.0.7", "192.0.2.1"):  # through a proxy on this machine, whose own address is open
        assert Dialog(locked.http, headers={"X-Forwarded-For": claimed}).post(Operation.GET_JOBS).status_code == 401
    with pytest.raises(TicketError, match="'office' is no network") as refusal:
        locked.client.change_printer("p", open_to="10.0.0.0/8, office")
    assert list(refusal.value.fields) == ["open_to"]


@pytest.mark.parametrize("token", [None, TOKEN])
def test_a_web_page_cannot_print(make_queue, token):
    with make_queue().api(token) as api:
        api.client.save_printer("p", "", open_to=["127.0.0.1"])
        rebound = {"Host": "evil.example", "Origin": "http://evil.example"}
        for headers in ({"Origin": "http://evil.example"}, {"Origin": "null"}, rebound, {"Content-Type": "text/plain"}):
            assert Dialog(api.http, headers=headers).post(Operation.PRINT_JOB, SQUARE).status_code in (403, 415)
        asking = api.http.options("/ipp/print/p", headers={"Origin": "http://evil.example"})
        assert "access-control-allow-origin" not in asking.headers and not list(api.client.jobs())
        assert Dialog(api.http).print(SQUARE).number == 1


def test_with_a_certificate_cups_logs_in_over_tls_on_the_same_port(make_queue, tmp_path):
    certificate, key = self_signed(tmp_path)
    (tmp_path / "a.pdf").write_bytes(SQUARE)
    with make_queue(RIP_TLS_CERTIFICATE=certificate, RIP_TLS_KEY=key).api("sesame") as api:
        api.client.save_printer("p", "")
        authority = api.url.removeprefix("http://")

        def ipptool(login, test):
            command = [
                program("ipptool"),
                "-t",
                "-f",
                tmp_path / "a.pdf",
                f"ipps://{login}{authority}/ipp/print/p",
                test,
            ]
            options = {"capture_output": True, "stdin": subprocess.DEVNULL, "start_new_session": True}
            return subprocess.run(command, env={"HOME": tmp_path}, **options).returncode

        assert ipptool("", "get-printer-attributes.test") == 0  # a dialog asks that before it can log in
        assert ipptool("", "print-job.test") != 0 and not list(api.client.jobs())
        assert ipptool("ann:sesame@", "print-job.test") == 0 and len(list(api.client.jobs())) == 1
        trusting = ssl.create_default_context(cafile=certificate)
        with httpx.Client(base_url=f"https://{authority}", verify=trusting, trust_env=False) as secure:
            said = Dialog(secure).described()
        assert said["printer-uri-supported"] == [f"ipps://{authority}/ipp/print/p"]
        assert (said["uri-security-supported"], said["uri-authentication-supported"]) == (["tls"], ["basic"])


def test_a_certificate_that_cannot_be_used_is_named(make_queue, tmp_path):
    certificate, _ = self_signed(tmp_path)
    for index, given in enumerate(
        (
            {"RIP_TLS_CERTIFICATE": certificate},
            {"RIP_TLS_CERTIFICATE": tmp_path / "none"},
            {"RIP_TLS_KEY": certificate},
        )
    ):
        with pytest.raises(TicketError, match="RIP_TLS_CERTIFICATE"):
            create_server(make_queue(**given, RIP_DATA_DIR=tmp_path / str(index)).services, token=None)
