"""Celery and the health check trust the same Redis servers."""

import pytest
from kombu.exceptions import OperationalError

from rip_api.network import free_port
from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.queue import broker
from tests.support.cluster import Served, settings_from
from tests.support.servers import Program, status_of
from tests.support.tls import self_signed
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its certificate is its own, and is for 127.0.0.1 but not for the name localhost."""
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    certificate, key = self_signed(folder)
    options = f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-cert-file {certificate} --tls-key-file {key}"
    command = ["redis-server", *options.split(), "--tls-auth-clients", "no", "--save", ""]
    with Program(command, folder / "redis.log", port=port, cwd=folder):
        yield lambda host, query: f"rediss://{host}:{port}/0{query.replace('CERT=', f'ssl_ca_certs={certificate}')}"


@pytest.mark.parametrize(
    ("host", "query", "trusted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?CERT=", True),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_REQUIRED", False),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_REQUIRED&CERT=", True),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_NONE", True),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
        ("localhost", "?CERT=", False),
        ("localhost", "?CERT=&ssl_check_hostname=false", True),
    ],
)
def test_both_judge_a_certificate_alike(server, host, query, trusted):
    settings = settings_from({"RIP_BROKER_URL": server(host, query)})

    def send():
        with broker.make_app(settings, retry_forever=False) as app, app.connection_for_write() as connection:
            app.send_task("rip.finish", args=[0], retry=False, ignore_result=True, connection=connection)

    for use in (send, lambda: broker.check_broker(settings)):
        if trusted:
            use()
        else:
            with pytest.raises((ServiceError, OperationalError), match="certificate"):
                use()


@pytest.mark.parametrize("url", ["rediss://127.0.0.1?ssl_cert_reqs=maybe", "redis://127.0.0.1?ssl_cert_reqs=required"])
def test_an_option_that_would_be_passed_over_is_refused(url):
    with pytest.raises(TicketError, match="RIP_BROKER_URL"):
        broker.make_app(settings_from({"RIP_BROKER_URL": url}), retry_forever=False)


@pytest.mark.slow
def test_a_job_runs_and_flower_shows_it(server, tmp_path, pdf):
    with Served(tmp_path, "--flower-port", port := free_port(), RIP_BROKER_URL=server("127.0.0.1", "?CERT=")) as served:
        assert served.ended(served.client.submit(pdf, {"dpi": 50})["id"])["state"] == "done"
        wait_for(lambda: status_of(f"http://127.0.0.1:{port}/api/queues/length") == 200, "Flower to reach Redis")
