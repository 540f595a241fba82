"""Warnings and errors are data, which the report, the API and the command line each give in their own words."""

import ast
import json
import re
from pathlib import Path
from string import Formatter
from typing import get_args

import numpy as np
import pytest

from rip_api.http.printer_schemas import PrinterSetup
from rip_api.web.words import TERMS, as_field
from rip_workers import InputError, Ticket, TicketError, run
from rip_workers.base.messages import as_flag, is_key, keyed, packed, unpacked
from rip_workers.base.notices import Code, Notice
from tests.cli.test_run import rip
from tests.labels import artwork as labels
from tests.support.artwork import write_image
from tests.support.printers import LOOPBACK

ROOT = Path(__file__).parents[1]
SOURCES = [path for package in ("rip_workers", "rip_api") for path in (ROOT / package).rglob("*.py")]
DISTORTED = {"dpi": 50, "width": "20mm", "height": "5mm"}


@pytest.fixture
def square(tmp_path):
    return write_image(tmp_path / "square.png", np.zeros((8, 8)))


@pytest.fixture
def api(make_queue):
    with make_queue(**LOOPBACK).api() as api:
        yield api


def shown(api, job_id, wording=""):
    return api.http.get(f"/api/v1/jobs/{job_id}", headers={"Rip-Wording": wording}).json()


def test_the_report_has_each_warning_as_a_notice(tmp_path):
    pages = labels.at(20, 20, labels.label("[]")), labels.instructions(10, 400)
    (source := tmp_path / "a.pdf").write_bytes(labels.pdf(*pages, size=labels.A4))
    report = run(source, tmp_path, Ticket(dpi=100, crop="label", width="50mm", height="20mm"))
    assert report["warnings"] == [notice["text"] for notice in report["notices"]]
    found = {(notice["code"], notice["page"], *notice["keys"]) for notice in report["notices"]}
    assert found == {("distorted", None, "width", "height"), ("in_doubt", 2, "crop")}


def test_the_api_words_a_notice_as_it_is_asked_to(api, square):
    job_id = api.submit(square, **DISTORTED)
    api.work()
    starts = {"": "width and height ", "flags": "--width and --height ", "page": "“Width” and “Height” "}
    for wording, start in starts.items():
        job = shown(api, job_id, wording)
        (notice,) = job["notices"]
        assert notice["text"].startswith(start) and job["warnings"] == [notice["text"]]
        assert (notice["code"], notice["keys"]) == ("distorted", ["width", "height"])


def test_a_failed_job_has_its_error_as_a_notice(api, pdf):
    job_id = api.submit(pdf, dpi=50, sheet="20x20mm")
    api.work()
    plain, on_page = shown(api, job_id), shown(api, job_id, "page")
    assert plain["failure"]["text"] == plain["error"] and "--width" in plain["error"]
    assert (plain["failure"]["code"], plain["failure"]["keys"]) == ("bad_input", ["width", "margin", "tile"])
    assert "“Width”" in on_page["error"] and "--" not in on_page["error"]


def test_a_refused_ticket_names_its_keys_as_data(api):
    answer = api.http.post("/api/v1/tickets/check", json={"sheet": "A4", "roll": "1m"}).json()
    assert (answer["code"], answer["keys"], list(answer["fields"])) == ("bad_ticket", ["roll", "sheet"], ["roll"])


def test_the_command_line_names_flags(tmp_path, square):
    flags = [part for key, value in DISTORTED.items() for part in (as_flag(key), value)]
    assert "--width and --height together" in rip("run", square, "-o", tmp_path, *flags).stderr
    assert json.loads((tmp_path / "square_report.json").read_text())["warnings"][0].startswith("width and height")


def test_a_users_words_are_neither_a_doubt_nor_a_key(api, tmp_path):
    name = "page 1 is in doubt: --width {height}"
    source = write_image(tmp_path / "a.png", np.zeros((8, 8)))
    job_id = api.submit(source, dpi=50, inks=f'K,"{name}"')
    api.work()
    job = shown(api, job_id, "page")
    assert (job["state"], job["in_doubt"]) == ("done", False) and name in job["warnings"][0]
    assert not {"width", "height"} & set(job["notices"][0]["keys"])


def test_an_error_in_python_has_its_notice(tmp_path):
    (source := tmp_path / "a.zip").write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError) as caught:
        run(source, tmp_path / "out")
    assert (caught.value.notice.code, caught.value.notice.keys) == ("bad_input", ("gang",))


def test_a_notice_is_stored_whole():
    notice = Notice("damaged", keyed("{} and {--allow-damaged}", "{width} --pages"), page=3, keys=["pages"])
    again = Notice.from_stored(json.loads(json.dumps(notice.stored())))
    assert again == notice and again.shown(str.upper)["text"] == "{width} --pages and ALLOW_DAMAGED"


@pytest.mark.parametrize(
    ("keys", "displaced"),
    [
        ({"preset": "dtf", "format": "pwg", "bits": 8}, {"white"}),
        ({"preset": "zebra-203", "format": "tiff"}, {"head_dots"}),
        ({"preset": "thermal-label", "screen": "blue-noise"}, {"serpentine", "random_weights"}),
        ({"preset": "dtf", "choke": "0.3mm"}, set()),
    ],
)
def test_each_key_that_a_preset_loses_is_named(keys, displaced):
    ticket, alone = Ticket(**keys), Ticket(preset=keys["preset"])
    lost = alone.model_fields_set - ticket.model_fields_set
    assert lost == displaced == {key for notice in ticket.displaced for key in notice.keys} - keys.keys()


def test_keys_that_a_user_gives_are_refused_rather_than_dropped():
    with pytest.raises(TicketError):
        Ticket(preset="dtf", format="pwg", bits=8, white="alpha")


def test_a_queued_job_names_what_its_printer_lost_even_after_a_retry(api, square):
    api.client.save_printer("film", "", {"preset": "thermal-label"})
    job_id = api.client.submit(square, {"printer": "film", "screen": "blue-noise"})["id"]
    api.client.cancel(job_id)
    api.client.retry(job_id)
    api.work()
    job = shown(api, job_id)
    report = api.http.get(f"/api/v1/jobs/{job_id}/files/square_report.json").json()
    (notice,) = job["notices"]
    assert report["notices"] == [notice] and notice["text"].startswith("the printer's ")
    assert (notice["code"], notice["keys"]) == ("displaced", ["serpentine", "random_weights", "screen"])


def _templates(tree):
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "keyed")
    return [call.args[0] for call in calls]


def test_every_template_is_a_literal_and_names_only_real_keys():
    templates = [template for path in SOURCES for template in _templates(ast.parse(path.read_text()))]
    assert len(templates) > 50 and all(isinstance(template, ast.Constant) for template in templates)
    named = {key for each in templates for key in re.findall(r"\{(?:--)?([a-z][\w-]*)\}", each.value)}
    assert {key.replace("-", "_") for key in named} <= {*Ticket.model_fields, "preset", *PrinterSetup.model_fields}


def test_no_message_of_a_job_spells_a_flag_as_plain_text():
    """The page could not name its field."""
    flags = "|".join(map(as_flag, Ticket.model_fields))
    spelt = []
    for path in (ROOT / "rip_workers").rglob("*.py"):
        tree = ast.parse(path.read_text())
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = {node for node in ast.walk(tree) if isinstance(node, ast.Constant)} - docstrings
        spelt += [
            f"{path.name}:{text.lineno}"
            for text in texts
            if isinstance(text.value, str) and re.search(rf"(?<=[\s(])({flags})(?![\w-])", text.value)
        ]
    assert not spelt


def test_every_code_is_used_and_explained():
    explained = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/notices.md").read_text().split("## Codes")[1], re.MULTILINE)
    assert sorted(explained) == sorted(get_args(Code))
    code = "".join(path.read_text() for path in SOURCES if path.name != "notices.py")
    assert not [name for name in get_args(Code) if f'"{name}"' not in code]


# These files' messages come only when a program starts, or only on the command line.
_NEVER_ON_THE_PAGE = ("base/settings.py", "base/debugging.py", "ticket/resolve.py", "pipeline/local/runner.py")
_AT_START = ("must look like", "must be", "is not set", "has TLS options", "use a newer Python", "RIP_S3_")
_TERM = r"RIP_[A-Z]|\brip (calibrate|printers|jobs|worker|watch)|/api/v1|Ghostscript|PDFium|Redis|--dot-size"


def test_the_page_has_words_for_every_setting_command_and_program_that_a_message_names():
    terms, plain = set(), []
    for path in SOURCES:
        tree = ast.parse(path.read_text())
        templates = _templates(tree)
        terms |= {
            part for each in templates for _, part, _, _ in Formatter().parse(each.value) if part and not is_key(part)
        }
        if "rip_workers" not in path.parts or str(path).endswith(_NEVER_ON_THE_PAGE):
            continue
        for statement in (node for node in ast.walk(tree) if isinstance(node, ast.Raise | ast.Return | ast.Assign)):
            texts = [node for node in ast.walk(statement) if isinstance(getattr(node, "value", None), str)]
            for text in texts if "sections" not in path.parts else ():
                words = re.sub(r"\{[^}]*\}", "", text.value) if text in templates else text.value
                is_sentence = ";" in words or ", " in words or text in templates
                if is_sentence and re.search(_TERM, words) and not any(each in words for each in _AT_START):
                    plain.append(f"{path.name}:{text.lineno}")
    assert terms == TERMS.keys() and not plain
    assert not [words for words in TERMS.values() if re.search(_TERM, words)]


def test_a_message_in_a_column_keeps_its_keys_and_users_text_cannot_add_one():
    message = keyed("{} or {RIP_MAX_MEMORY}, {--width}", "a\x1fwidth\x1f")
    assert unpacked(packed(message)).worded(as_field) == "a\ufffdwidth\ufffd or the server's limit on memory, “Width”"
    assert message.keys == ("width",) and message.worded(as_flag).endswith("RIP_MAX_MEMORY, --width")
