"""Users, tokens, the history, and guessing."""

import os
import subprocess

import pytest
from sqlalchemy import update

from rip_api.client import Client
from rip_workers import TicketError
from rip_workers.base.errors import ServiceError
from rip_workers.store import tables
from tests.http.test_roles import PASSWORD, SHARED, bearer
from tests.support.servers import RIP


@pytest.fixture
def api(make_queue, database_variables):
    with make_queue(**database_variables).api(SHARED) as api:
        api.client.save_user("Zoë", role="operator", password=PASSWORD)
        yield api


def log_in(api, password, name="Zoë"):
    answer = api.http.post("/login", data={"name": name, "token": password}, headers={"Origin": api.url})
    api.http.cookies.clear()
    return "in" if answer.headers.get("location") == "/" else answer.headers.get("retry-after", "wrong")


def test_secrets_are_stored_as_hashes_and_a_revoked_token_stops_at_once(api, pdf):
    made = api.client.add_token("Zoë", "web shop")
    stored = repr([api.execute(table.select()) for table in tables.metadata.tables.values()])
    assert stored.count("$argon2id$") == 2 and PASSWORD not in stored and made["token"][-20:] not in stored
    with Client(api.url, token=made["token"]) as own:
        job = own.submit(pdf)
        api.client.hold(job["id"])
        own.release(job["id"])
        own.delete(own.submit(pdf)["id"])
        with pytest.raises(TicketError, match="needs the role admin"):
            own.save_printer("p", "")
        api.client.revoke_token("Zoë", made["id"])
        with pytest.raises(ServiceError, match="needs its token"):
            own.job(job["id"])
    assert [event["user"] for event in api.client.events(job["id"])] == ["Zoë", "(shared token)", "Zoë"]
    assert [(deed["user"], deed["action"]) for deed in api.client.history()][:2] == [
        ("(shared token)", "revoked the token of"),
        ("Zoë", "deleted job"),
    ]
    other = api.client.add_token("Zoë")["token"]
    api.client.delete_user("Zoë")
    api.client.save_user("Zoë")
    assert api.http.get("/api/v1/jobs", headers=bearer(other)).status_code == 401
    with pytest.raises(TicketError, match="8 characters"):
        api.client.save_user("Zoë", password="short")


def test_guesses_must_wait_ever_longer_and_hold_up_nobody_who_is_in(api):
    def wait_passes(seconds):
        api.execute(update(tables.guesses).values(last=tables.guesses.c.last - seconds))

    def stop_the_clock():
        wait_passes(-1000)

    assert [log_in(api, f"guess {number}", name) for number, name in enumerate(["Zoë", "nobody", "", "", ""])] == [
        "wrong"
    ] * 5
    stop_the_clock()
    assert log_in(api, PASSWORD).isdecimal() and api.http.get("/api/v1/jobs", headers=bearer("more")).status_code == 429
    assert api.client.printers() == []
    waits = []
    for number in range(5):
        wait_passes(2000)
        assert log_in(api, f"later {number}", "") == "wrong"
        stop_the_clock()
        waits.append(int(log_in(api, PASSWORD)))
    assert waits[-1] - waits[0] > 40
    wait_passes(2000)
    assert log_in(api, PASSWORD) == "in"


def test_the_command_line(make_queue):
    def rip(*arguments, token=SHARED, typed=None):
        variables = os.environ | {"RIP_SERVER": api.url, "RIP_API_TOKEN": token}
        return subprocess.run([*RIP, "users", *arguments], input=typed, env=variables, capture_output=True, text=True)

    with make_queue().api(SHARED) as api:
        rip("add", "Zoë", "--password", typed=PASSWORD + "\n").check_returncode()
        token = rip("token", "Zoë", "--label", "till").stdout.strip()
        assert log_in(api, PASSWORD) == "in" and rip(token=token).stdout.split()[4:] == [
            "Zoë",
            "sender",
            "yes",
            token.split("_")[1],
            "till",
        ]
        refused = rip("set", "Zoë", "--role", "admin", token=token)
        assert refused.returncode == 2 and "needs the role admin" in refused.stderr
        assert "already" in rip("add", "Zoë").stderr and "made a token for Zoë" in rip("history").stdout


def test_a_server_with_no_token_has_no_users(make_queue):
    with make_queue().api() as api, pytest.raises(TicketError, match="RIP_API_TOKEN"):
        api.client.save_user("Zoë")
