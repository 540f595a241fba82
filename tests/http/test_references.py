"""Renaming, replacing, moving and repeating through the API and the command line, in both databases."""

import pytest
from sqlalchemy import text, update

from rip_workers import Ticket, TicketError
from rip_workers.base.names import search_form
from rip_workers.store import queries, tables
from rip_workers.store.database import Database
from tests.cli.test_run import rip
from tests.deliver.serving import work_until
from tests.deliver.test_deliveries import running_scheduler
from tests.support.cluster import settings_from
from tests.support.printers import LOOPBACK, SocketPrinter

TONES = b"Input,Output\n0,0\n50,70\n100,100\n"
LABEL = {"preset": "zebra-203", "media": "2x1in"}


@pytest.fixture
def api(make_queue, database_variables):
    with make_queue(**LOOPBACK, **database_variables).api() as api:
        yield api


def put(api, path, **options):
    return api.http.put(f"/api/v1/{path}", **options)


@pytest.mark.parametrize("name", ["old", "Zażółć 100_1"])
def test_a_waiting_job_follows_every_rename_and_is_not_made_again(api, pdf, name):
    with SocketPrinter() as zebra:
        put(api, f"profiles/{name}", content=TONES)
        put(api, f"presets/{name}", json=LABEL | {"calibration": f"stored:{name}"})
        api.client.save_printer(name, zebra.uri, {"preset": name})
        put(api, "presets/by way of", json={"printer": name, "base_filament": name})
        job_id = api.client.submit(pdf, {"preset": "by way of", "pages": "1"})["id"]
        api.work()
        for kind in ("profile", "preset", "printer"):
            api.client.rename(kind, name, f"Ü {kind}")
        with running_scheduler(api):
            work_until(api, job_id, state="sent", printer="Ü printer")
    job = api.client.job(job_id)
    assert (job["made_again"], job["ticket"]["printer"], job["ticket"]["base_filament"]) == (False, "Ü printer", name)
    assert api.client.check_ticket({"preset": "by way of"})["calibration"] == "stored:Ü profile"
    assert api.job(job_id).own["files"] == {"calibration": "stored:Ü profile"}
    assert [each["used_by"] for each in api.client.printers()] == [["preset by way of"]]


def test_a_rename_takes_no_name_that_is_taken_or_unusable(api):
    for name in ("a", "b"):
        api.client.save_printer(name, "", {"dpi": 50})
        put(api, f"presets/{name}", json={})
    asked = [("printers/a", "b"), ("presets/a", "b"), ("presets/a", "DTF"), ("printers/a", "x/y"), ("profiles/a", "c")]
    answers = [api.http.post(f"/api/v1/{path}/rename", json={"name": name}).status_code for path, name in asked]
    assert answers == [409, 409, 409, 422, 404]


@pytest.mark.parametrize(
    ("key", "good", "bad", "more"),
    [
        ("calibration", TONES, b'{"format": "stochastic-rip-calibration", "version": 1}', {}),
        ("calibration", TONES, b"name,colour\nRed,#ff0000", {}),
        ("filaments", b"name,colour\nRed,#ff0000", TONES, {"format": "3mf"}),
        (
            "filaments",
            b"name,colour\nRed,#ff0000",
            b"name,colour\nBlue,#0000ff",
            {"format": "stl", "use_filaments": "Red"},
        ),
        ("output_profile", bytes(16) + b"CMYK", bytes(16) + b"GRAY", {"inks": "CMYK"}),
        ("threshold_image", b"\x89PNG", TONES, {"screen": "ordered"}),
    ],
)
def test_a_file_in_use_is_not_replaced_by_one_that_its_printer_cannot_use(make_queue, key, good, bad, more):
    with make_queue().api() as api:
        put(api, "profiles/kept", content=good)
        api.client.save_printer("press", "", {key: "stored:kept", **more})
        answer = put(api, "profiles/kept", content=bad)
        assert (answer.status_code, key in answer.json()["keys"]) == (409, True)
        assert api.http.get("/api/v1/profiles/kept").content == good
        assert put(api, "profiles/kept", content=good + b"\n").status_code == 204


def test_a_change_that_is_based_on_an_older_version_is_refused(api):
    for path, body in (("printers", {"uri": ""}), ("presets", {"dpi": 50}), ("profiles", [1])):
        assert put(api, f"{path}/a", json=body, headers={"If-None-Match": "*"}).is_success
        version = api.http.get(f"/api/v1/{path}").json()[-1]["version"]
        other = {"uri": "", "hold": "doubt"} if path == "printers" else body
        headers = [{"If-None-Match": "*"}, {"If-Match": version}, {"If-Match": version}]
        assert [put(api, f"{path}/a", json=other, headers=each).is_success for each in headers] == [False, True, False]


def test_a_reprint_with_one_key_prints_once(api, pdf):
    with SocketPrinter() as zebra, running_scheduler(api):
        api.client.save_printer("zebra", zebra.uri, LABEL)
        job_id = api.client.submit(pdf, {"printer": "zebra", "pages": "1"})["id"]
        repeats = []
        for key in ("a", "a", "b"):
            work_until(api, job_id, state="sent")
            answer = api.http.post(f"/api/v1/jobs/{job_id}/reprint", headers={"Idempotency-Key": key})
            repeats.append("rip-repeated" in answer.raise_for_status().headers)
        work_until(api, job_id, state="sent")
    assert (repeats, len(zebra.received)) == ([False, True, False], 3)


def test_a_move_keeps_the_jobs_own_keys_and_the_new_printers_approval(api, pdf):
    with SocketPrinter() as zebra, SocketPrinter() as tsc:
        api.client.save_printer("zebra", zebra.uri, LABEL)
        api.client.save_printer("tsc", tsc.uri, {"preset": "tspl-203"}, hold="warnings")
        api.client.save_printer("files", "", {"dpi": 50})
        own = {"pages": "1", "width": "10mm", "height": "20mm"}
        moved, unfit, old = (
            api.client.submit(pdf, {"printer": "zebra", **keys})["id"] for keys in (own, {"darkness": 30}, {})
        )
        api.work()
        api.execute(update(tables.jobs).filter_by(id=old).values(own=None, asked=None))
        with pytest.raises(TicketError, match="out of range for format tspl"):
            api.client.move(unfit, "tsc")
        assert api.client.move(old, "tsc")["delivery"]["outdated"]
        api.client.move(moved, "tsc")
        api.client.hold(unfit)
        with running_scheduler(api):
            work_until(api, moved, needs_approval=True)
    assert api.client.job(moved)["ticket"] == Ticket(preset="tspl-203", printer="tsc", **own).as_json()
    assert api.client.job(unfit)["printer"] == "zebra" and not (zebra.received or tsc.received)
    assert api.client.move(moved, "files")["delivery"] is None
    api.work()
    assert api.client.job(moved)["files"][0]["name"] == "sheet_p0001_K.tif"


def test_a_retried_job_whose_printer_is_gone_asks_for_a_decision(api, pdf):
    with SocketPrinter() as zebra:
        api.client.save_printer("zebra", zebra.uri, LABEL)
    job_id = api.client.cancel(api.client.submit(pdf, {"printer": "zebra"})["id"])["id"]
    api.client.delete_printer("zebra")
    delivery = api.client.retry(job_id)["delivery"]
    assert (delivery["state"], delivery["undecided"], delivery["printer_is_gone"]) == ("failed", True, True)


@pytest.mark.slow
def test_the_command_line_renames_moves_and_takes_numbers(make_queue, pdf):
    with make_queue(**LOOPBACK).api() as api, SocketPrinter() as zebra:
        for name in ("a", "b"):
            api.client.save_printer(name, zebra.uri, LABEL)
        job = api.client.submit(pdf, {"printer": "a"})
        for command in (("rename", "printer", "b", "c"), ("printers", "move", "c", job["number"])):
            assert rip(*command, "--server", api.url).returncode == 0
        assert api.client.job(job["id"])["printer"] == "c"
        assert rip("jobs", "--server", api.url).stdout.split()[-2:] == [str(job["number"]), "sheet.pdf"]
        assert "there is no job 99" in rip("hold", 99, "--server", api.url).stderr


def test_the_jobs_of_tables_0004_are_found_in_any_letter_case(tmp_path, database_variables):
    names = [f"Straße {number}" for number in range(1200)]
    database = Database(settings_from({"RIP_DATA_DIR": tmp_path, **database_variables}))
    database.migrate("0004")
    with database.write() as connection:
        columns = "id, name, stem, size, state, priority, ticket, fingerprint, round, warnings, tally, created"
        insert = text(
            f"INSERT INTO jobs ({columns}) VALUES (:id, :name, 'a', 1, 'done', 5, '{{}}', '', 0, '[]', '{{}}', 0)"
        )
        connection.execute(insert, [{"id": name, "name": name} for name in names])
    database.migrate()
    with database.read() as connection:
        assert queries.count(connection, queries.matching(connection, search="STRASSE")) == len(names)
    database.engine.dispose()
    assert search_form("ΟΔΌΣ") == search_form("οδος")
