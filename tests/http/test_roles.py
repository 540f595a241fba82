"""Every route, tried in every role."""

import re

import httpx
import pytest
from fastapi import APIRouter, routing

from rip_api.http import monitoring
from rip_api.http.app import create_app
from rip_workers.deliver.ipp.codec import Operation, Status
from rip_workers.queue.staff.users import ROLES
from tests.support.ipp_client import Dialog, answer_of
from tests.support.orders import write_order

SHARED, PASSWORD = "sesame", "correct horse"
# The least role for each route, written down a second time so that a slip in the code shows. /api/v1 is left out.
LEAST = {
    "anyone": "GET /healthz, GET /readyz, GET /login, POST /login, GET /ipp/icon-{size}.png",
    "sender": """GET /, GET /openapi.json, GET /static, GET /status, GET /models, POST /tickets/check, POST /previews,
        GET /jobs, POST /jobs, GET /jobs/{id}, DELETE /jobs/{id}, GET /jobs/{id}/events, GET /jobs/{id}/zip,
        GET /jobs/{id}/files/{name}, POST /jobs/{id}/rerun, POST /jobs/{id}/cancel, POST /jobs/{id}/retry,
        POST /jobs/{id}/reprint, POST /jobs/{id}/delivery/cancel, POST /orders/reprint, GET /usage,
        GET /presets, GET /profiles, GET /printers, GET /printers/{name}, POST /form/base, GET /staff, POST /logout,
        GET /users, POST /users/{name}/password, POST /users/{name}/tokens, DELETE /users/{name}/tokens/{token},
        GET /view/{id}/tiles/{name}/{level}/{across}/{down}, GET /view/{id}/colours/{level}/{across}/{down},
        GET /view/{id}/thumbnail, GET /view/{id}/pieces/{piece}, GET /view/{id}/meshes/{extruder},
        POST /ipp/print/{name}, POST /ipp/print/{name}/{job}""",
    "operator": """PATCH /jobs/{id}, POST /jobs/{id}/hold, POST /jobs/{id}/release, POST /jobs/{id}/move,
        POST /jobs/{id}/delivery/approve, POST /jobs/{id}/delivery/confirm, POST /jobs/{id}/cut,
        POST /jobs/{id}/cut/confirm, POST /jobs/{id}/cut/cancel, POST /queue/actions, POST /queue/pause,
        POST /queue/resume, GET /troubles, PUT /hot-folders/{key}, DELETE /hot-folders/{key}, GET /profiles/{name},
        POST /printers/{name}/pause, POST /printers/{name}/resume, POST /printers/{name}/test, GET /history,
        GET /printers/{name}/collection, POST /printers/{name}/release, GET /printers/sheets, GET /metrics""",
    "admin": """PUT /presets/{name}, DELETE /presets/{name}, POST /presets/{name}/rename, PUT /profiles/{name},
        DELETE /profiles/{name}, POST /profiles/{name}/rename, PUT /printers/{name}, PATCH /printers/{name},
        DELETE /printers/{name}, POST /printers/{name}/rename, GET /printers/setup, GET /form/stored,
        PUT /users/{name}, DELETE /users/{name}, GET /calibration, POST /calibration/targets,
        GET /calibration/medium, POST /calibration/pages/{page}, POST /calibration/profile,
        POST /calibration/{subject}""",
}
LEAST_FOR = {route: role for role, routes in LEAST.items() for route in re.split(r",\s+", routes)}
RANKS = ["anyone", *ROLES]


@pytest.fixture
def api(make_queue):
    with make_queue().api(SHARED) as api:
        api.tokens = {"anyone": None}
        for role in ROLES:
            api.client.save_user(role, role=role)
            api.tokens[role] = api.client.add_token(role)["token"]
        yield api


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def routes_of(api):
    flattened = getattr(routing, "iter_route_contexts", iter)  # older versions of FastAPI have a flat list
    found = flattened(create_app(api.services, token=SHARED).routes)
    return [
        (method, route.path) for route in found for method in (getattr(route, "methods", None) or {"GET"}) - {"HEAD"}
    ]


def ask(api, token, method, path, **values):
    """Paths name things that do not exist, so a request that is let in changes nothing."""
    path = re.sub(r"{(\w+)}", lambda found: values.get(found[1], "1"), path) + "/queue.js" * (path == "/static")
    headers = bearer(token) | {"Origin": api.url} if "/login" in path else bearer(token)
    return api.http.request(
        method,
        path,
        content=b"[" * (method == "POST"),
        headers=headers | ({"Content-Type": "application/ipp"} if "/ipp/" in path else {}),
    )


def test_every_route_lets_in_its_roles_and_no_others(api):
    routes = routes_of(api)
    assert {f"{method} {path.removeprefix('/api/v1')}" for method, path in routes} == LEAST_FOR.keys()
    for method, path in routes:
        least = LEAST_FOR[f"{method} {path.removeprefix('/api/v1')}"]
        for role, token in [*api.tokens.items(), ("admin", SHARED)]:
            own = {"name": role} if "/users/{name}/" in path else {}
            status = ask(api, token, method, path, **own).status_code
            wanted = None if RANKS.index(role) >= RANKS.index(least) else 401 if role == "anyone" else 403
            assert (status if status in (401, 403, 500) else None) == wanted, (method, path, role, status)


def test_a_route_that_states_no_role_is_refused_to_all(make_queue, monkeypatch):
    monkeypatch.setattr(monitoring, "router", APIRouter())
    monitoring.router.get("/new")(lambda: "secret")
    with make_queue().api(SHARED) as api:
        answer = api.http.get("/new", headers=bearer(SHARED))
    assert answer.status_code == 403 and "states no role" in answer.text


def test_a_sender_reaches_no_job_but_their_own(api, tmp_path):
    api.client.save_printer("p", "", {"roll": "5cm", "dpi": 50, "medium_price": 1})
    theirs = api.client.submit(write_order(tmp_path, 1), {"printer": "p", "order": "A1"})
    mine = bearer(api.tokens["sender"])
    form = {"files": {"file": write_order(tmp_path, 2).read_bytes()}, "headers": mine}
    own = api.http.post("/api/v1/jobs", data={"ticket": '{"printer": "p"}'}, **form).json()
    api.work()
    for method, path in routes_of(api):
        if "{id}" in path and LEAST_FOR[f"{method} {path.removeprefix('/api/v1')}"] == "sender":
            for given in (theirs["id"], str(theirs["number"])):
                answer = ask(api, api.tokens["sender"], method, path, id=given, name="order-1_report.json")
                assert answer.status_code == 404 and "no job" in answer.text, (method, path)
    assert api.http.get(f"/?again={theirs['id']}", headers=mine).status_code == 404
    assert api.http.post(f"/api/v1/previews?job={theirs['id']}", headers=mine).status_code == 404
    assert api.http.post("/api/v1/orders/reprint", json={"order": "A1"}, headers=mine).status_code == 404
    assert api.http.post("/api/v1/jobs", data={"ticket": '{"Medium-Price": 0}'}, **form).status_code in (403, 422)
    assert api.http.post("/api/v1/jobs", data={"ticket": '{"medium_price": 0}'}, **form).status_code == 403
    assert api.http.post("/api/v1/users/admin/tokens", json={}, headers=mine).status_code == 403
    assert [job["id"] for job in api.http.get("/api/v1/jobs", headers=mine).json()["jobs"]] == [own["id"]]
    assert [row["user"] for row in api.http.get("/api/v1/usage?by=user&user=", headers=mine).json()] == ["sender"]
    assert [row["name"] for row in api.http.get("/api/v1/users", headers=mine).json()] == ["sender"]
    assert [row["user"] for row in api.client.usage("user")] == ["", "sender"]
    assert api.http.get(f"/api/v1/jobs/{own['number']}/zip", headers=mine).is_success


@pytest.mark.parametrize("role", RANKS)
def test_every_operation_of_ipp_in_every_role(api, tmp_path, role):
    api.client.save_printer("p", "", {"dpi": 50})
    picture = write_order(tmp_path, 1).read_bytes()
    other, dialog = (Dialog(api.http, headers=bearer(token)) for token in (SHARED, api.tokens[role]))
    offered = [Operation(code) for code in other.described()["operations-supported"]]
    of_a_job = Operation.SEND_DOCUMENT, Operation.CANCEL_JOB, Operation.CLOSE_JOB, Operation.GET_JOB_ATTRIBUTES
    for operation in offered:
        theirs = other.ask(Operation.CREATE_JOB).number
        attributes = {"job_id": theirs} if operation in of_a_job else {}
        attributes |= {"last_document": True} if operation == Operation.SEND_DOCUMENT else {}
        response = dialog.post(
            operation, picture * (operation in (Operation.PRINT_JOB, Operation.SEND_DOCUMENT)), **attributes
        )
        assert response.status_code == (401 if role == "anyone" else 200)
        if role != "anyone":
            answer = answer_of(response.content)
            assert (answer.status == Status.NOT_FOUND) == (role == "sender" and operation in of_a_job), operation
            if operation == Operation.GET_JOBS:
                assert (theirs in [job["job-id"] for job in answer.jobs]) == (role != "sender")
        if role in ("anyone", "sender"):
            assert other.job(theirs)["job-state"] not in (7, 9), operation
    assert len(offered) > 10 and {job["user"] for job in api.client.jobs()} - {None} == {role} - {"anyone"}


def test_a_password_opens_the_page_and_a_print_dialog_but_only_its_role(api):
    api.client.save_printer("p", "", {})
    api.client.save_user("operator", password=PASSWORD)
    assert Dialog(api.http, auth=("operator", PASSWORD)).numbers() == []
    assert Dialog(api.http, auth=("admin", PASSWORD)).post(Operation.GET_JOBS).status_code == 401
    with httpx.Client(base_url=api.url, headers={"Origin": api.url}, trust_env=False) as browser:
        browser.post("/login", data={"name": "operator", "token": PASSWORD})
        assert (browser.post("/api/v1/queue/pause").status_code, browser.delete("/api/v1/printers/p").status_code) == (
            200,
            403,
        )
        api.client.save_user("operator", role="sender")
        assert browser.post("/api/v1/queue/resume").status_code == 403
        api.client.save_user("operator", password=PASSWORD + "!")
        assert browser.get("/api/v1/jobs").status_code == 401
