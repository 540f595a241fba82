"""A folder of results holds each job whole, and nothing of an earlier run of it."""

import json
import os
import subprocess

import numpy as np
import pytest

from rip_workers import InputError, Ticket, run
from tests.support.artwork import checksums, write_image, write_pdf
from tests.support.servers import RIP


@pytest.fixture
def api(make_queue):
    with make_queue().api() as api:
        yield api


def done(api, source, **values):
    job_id = api.client.submit(source, {"dpi": 20} | values)["id"]
    api.work()
    return job_id


@pytest.mark.parametrize("runner", ["run", "download"])
def test_a_rerun_removes_what_the_earlier_report_named_and_nothing_else(api, tmp_path, pdf, runner):
    def make(**values):
        if runner == "run":
            return run(pdf, out, Ticket(dpi=20, **values))
        return api.client.download(done(api, pdf, **values), out)

    out, others = tmp_path / "out", ["notes.txt", "sheet_p0009_K.tif", "sheet_p0002_K.tif.bak"]
    make(inks="CMYK", simulate=True)
    for path in (*(out / name for name in others), tmp_path / "sheet_outside"):
        path.touch()
    report = json.loads((out / "sheet_report.json").read_text())
    report["files"] += [{"name": name} for name in ("../sheet_outside", str(pdf), "notes.txt")]
    (out / "sheet_report.json").write_text(json.dumps(report))
    make(pages=1, preview=False)
    assert sorted(os.listdir(out)) == sorted([*others, "sheet_p0001_K.tif", "sheet_report.json"])
    assert pdf.exists() and (tmp_path / "sheet_outside").exists()


def test_a_rerun_that_fails_leaves_the_earlier_results_whole(tmp_path, pdf):
    run(pdf, out := tmp_path / "out", Ticket(dpi=20))
    before = checksums(out)
    with pytest.raises(InputError):
        run(pdf, out, Ticket(dpi=20, pages=9))
    assert checksums(out) == before and (out / "sheet_report.json").exists()


def test_a_rerun_that_was_cut_off_shows_no_report_and_the_next_one_clears_up(tmp_path, pdf, monkeypatch):
    run(pdf, out := tmp_path / "out", Ticket(dpi=20, inks="CMYK"))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("rip_workers.base.files.json", type("Json", (), {"loads": lambda _: 1 / 0}))
        run(pdf, out, Ticket(dpi=20))
    assert not (out / "sheet_report.json").exists()
    run(pdf, out, Ticket(dpi=20, pages=1, preview=False))
    assert sorted(os.listdir(out)) == ["sheet_p0001_K.tif", "sheet_report.json"]


def test_downloads_of_other_artwork_with_one_stem_lie_side_by_side(api, tmp_path):
    sources = write_pdf(tmp_path / "logo.pdf"), write_image(tmp_path / "logo.png", np.zeros((9, 9)), 20)
    ids = [done(api, sources[0]), done(api, sources[1]), done(api, sources[0], format="stl", width="5mm")]
    out = tmp_path / "out"
    subprocess.run([*RIP, "download", *ids, "-o", out, "--server", api.url], check=True)
    assert out / "logo-2_p0001_K.tif" in api.client.download(ids[1], out)
    named = set()
    for stem, job_id in zip(("logo", "logo-2", "logo-3"), ids, strict=True):
        report = json.loads((out / f"{stem}_report.json").read_text())
        files = {file["name"]: file["sha256"] for file in report["files"]}
        assert files.items() <= checksums(out).items() and sorted(files.values()) == sorted(
            api.checksums(job_id).values()
        )
        parts = report["pages"][0]["inks"] if report["pages"] else report["relief"]["filaments"]
        assert all(part["file"] in files and part["file"].startswith(f"{stem}_") for part in parts)
        named |= set(files)
    assert named == set(checksums(out))


@pytest.mark.parametrize("name", ['5" label.pdf', "100%22.pdf", 'a"%22%25;b.pdf'])
def test_a_submitted_name_arrives_as_it_is(api, tmp_path, name):
    assert api.client.submit(write_pdf(tmp_path / name))["name"] == name


def test_a_quote_survives_any_client_s_form(api):
    assert api.http.post("/api/v1/jobs", files={"file": ('5" label.pdf', b"x")}).json()["name"] == '5" label.pdf'
