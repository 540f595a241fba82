import itertools
import json
import os
import shutil

import numpy as np
import pytest

from rip_api.client import Client
from rip_api.hotfolder import arrival
from rip_api.hotfolder.watcher import Watcher
from rip_api.network import free_port
from tests.hotfolder.watching import names, settle
from tests.support.artwork import write_image, write_pdf


def ticket_of(folder, stem):
    return json.loads((folder / "out" / f"{stem}_report.json").read_text())["ticket"]


def test_good_files_go_to_done_and_bad_ones_to_failed_with_the_reason(api, hot):
    for _ in range(2):
        write_pdf(hot / "Plakát 1.pdf")
        (hot / "bad.pdf").write_text("no artwork")
        settle(api, hot)
    assert names(hot) == ["done", "failed", "out", "ticket.toml"] and names(hot / ".rip") == []
    assert names(hot / "done") == ["Plakát 1-2.pdf", "Plakát 1.pdf"]
    assert names(hot / "out") == [
        f"{stem}_{end}" for stem in ("Plakát 1-2", "Plakát 1") for end in ("p0001_K.tif", "report.json")
    ]
    assert names(hot / "failed") == ["bad-2.pdf", "bad-2.pdf.txt", "bad.pdf", "bad.pdf.txt"]
    assert (hot / "failed/bad.pdf.txt").read_text().strip() == next(api.client.jobs(states=["failed"]))["error"]


def test_subfolders_and_sidecars_have_their_own_tickets(api, hot):
    for name in ("film", "archive"):
        (hot / name).mkdir()
    (hot / "film/Ticket.TOML").write_text('dpi = 30\nscreen = "blue-noise"\nthreshold_image = "mask.png"')
    write_image(hot / "film/mask.png", np.arange(256).reshape(16, 16))
    (hot / "a.pdf.toml").write_text("bits = 2")
    (hot / "b.json").write_text('{"bits": 4}')
    for name in ("a.pdf", "b.pdf", "b.ai", "ticket.pdf", "film/a.pdf", "archive/old.pdf"):
        write_pdf(hot / name)
    settle(api, hot)
    found = [ticket_of(hot, stem) for stem in ("a", "b", "b-2", "ticket")] + [ticket_of(hot / "film", "a")]
    assert [(ticket["dpi"], ticket["bits"]) for ticket in found] == [
        ("20", 2),
        ("20", 4),
        ("20", 4),
        ("20", 1),
        ("30", 1),
    ]
    assert names(hot) == ["archive", "done", "failed", "film", "out", "ticket.toml"]
    assert (
        "a.pdf.toml" in names(hot / "done")
        and "mask.png" in names(hot / "film")
        and names(hot / "archive") == ["old.pdf"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("ticket", ["ticket.toml", "a.toml"])
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("dip = 20", "did you mean 'dpi'"),
        ("dpi = 20x", "not valid TOML"),
        ('output_profile = "../x.icc"', "outside the hot folder"),
    ],
)
def test_a_broken_ticket_holds_the_files_and_says_why(api, hot, ticket, text, reason):
    (hot / ticket).write_text(text)
    write_pdf(hot / "a.pdf")
    settle(api, hot)
    assert reason in (hot / f"{ticket}.error.txt").read_text() and "a.pdf" in names(hot)
    (hot / ticket).write_text("dpi = 25")
    settle(api, hot)
    assert ticket_of(hot, "a")["dpi"] == "25" and not list(hot.glob("*.txt"))


def test_junk_files_and_links_are_left_alone(api, hot, pdf):
    junk = [
        ".hidden.pdf",
        "._a.pdf",
        "~a.pdf",
        "a.pdf.tmp",
        "a.PART",
        "a.crdownload",
        "Thumbs.db",
        "desktop.ini",
        "@eaDir/a.pdf",
    ]
    (hot / "@eaDir").mkdir()
    (hot / "@eaDir/ticket.toml").touch()
    for name in junk:
        shutil.copy(pdf, hot / name)
    (hot / "link.pdf").symlink_to(pdf)
    settle(api, hot)
    assert not list(api.client.jobs()) and all((hot / name).exists() for name in [*junk, "link.pdf"])


def test_a_file_waits_until_it_is_complete(api, hot, pdf, monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(arrival, "time", type("Clock", (), {"monotonic": staticmethod(lambda: now)}))
    watcher, data = Watcher(hot, api.client, settle=3), pdf.read_bytes()

    def taken_within(seconds):
        nonlocal now
        for now in itertools.islice(clock, seconds):  # noqa: B007
            watcher.poll()
        return not (hot / "a.pdf").exists()

    now = 0
    (hot / "a.pdf").write_bytes(data[:500])
    assert not taken_within(30), "its writer has paused"
    (hot / "a.pdf").write_bytes(bytes(len(data)))
    assert not taken_within(30), "it has its full size and no content"
    with (hot / "a.pdf").open("wb", buffering=0) as file:
        file.write(data)
        assert not taken_within(100), "it is still open"
    assert not taken_within(1) and taken_within(4)


def test_a_file_that_grows_after_it_was_taken_is_done_again(api, hot, pdf):
    watcher = Watcher(hot, api.client, settle=0)
    write_pdf(hot / "a.pdf")
    for _ in range(3):
        watcher.poll()
    (hot / ".rip/a/original/a.pdf").write_bytes(pdf.read_bytes())
    settle(api, hot, watcher)
    assert [job["pages"]["done"] for job in api.client.jobs()] == [3] and len(names(hot / "out")) == 4


def test_files_wait_while_the_server_is_away(api, hot):
    write_pdf(hot / "a.pdf")
    with Client(f"http://127.0.0.1:{free_port()}") as unreachable:
        settle(api, hot, Watcher(hot, unreachable, settle=0))
    assert "a.pdf" in names(hot)
    settle(api, hot)
    assert names(hot / "done") == ["a.pdf"]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("good", [True, False])
@pytest.mark.slow
def test_stopped_before_any_change_to_the_disk_it_neither_loses_nor_doubles(api, tmp_path, share, monkeypatch, good):
    """Once stopped it changes nothing more, as if killed. tests/system/ kills a real one."""
    data = write_image(tmp_path / "a.png", np.zeros((4, 4))).read_bytes() if good else b"no artwork"
    for allowed in itertools.count():
        (hot := share / f"hot-{allowed}").mkdir()
        (hot / "a.png").write_bytes(data)
        (hot / "a.toml").write_text("bits = 2")
        changes, watcher = itertools.count(), Watcher(hot, api.client, settle=0)

        def mortal(change, changes=changes, allowed=allowed):
            def guarded(path, *more, **options):
                in_claim = ".rip/" in str(path) or "dir_fd" in options or str(path).endswith(("a.png", "a.toml"))
                if in_claim and next(changes) >= allowed:
                    raise Killed
                return change(path, *more, **options)

            return guarded

        try:
            for _ in range(4):
                with monkeypatch.context() as patch:
                    for name in ("rename", "replace", "mkdir", "unlink", "rmdir"):
                        patch.setattr(os, name, mortal(getattr(os, name)))
                    watcher.poll()
                api.work()
            killed = False
        except Killed:
            killed = True
        settle(api, hot)
        (job,) = api.client.jobs()
        assert api.client.job(job["id"])["ticket"]["bits"] == 2
        api.client.delete(job["id"])
        results = ["a_p0001_K.tif", "a_p0001_preview.png", "a_report.json"]
        wanted = [[], results, ["a.png", "a.toml"], []] if good else [[], [], [], ["a.png", "a.png.txt", "a.toml"]]
        assert [names(hot / name) for name in (".rip", "out", "done", "failed")] == wanted, allowed
        assert names(hot) == ["done", "failed", "out"]
        if not killed:
            break
    assert allowed > 12


@pytest.mark.slow
def test_a_dropped_folder_or_zip_is_one_gang(api, hot):
    (hot / "ticket.toml").write_text('dpi = 20\ngang = true\nroll = "200mm"\npreview = false')
    for name in ("order 1.2/a.pdf", "order 1.2/deep/b.pdf", "linked/a.pdf", "queue/c.pdf"):
        (hot / name).parent.mkdir(parents=True, exist_ok=True)
        write_pdf(hot / name)
    (hot / "order 1.2/a.toml").write_text("copies = 3")
    (hot / "linked/secret.pdf").symlink_to(write_pdf(hot.parent / "secret.pdf"))
    (hot / "queue/ticket.toml").write_text("dpi = 20")
    shutil.make_archive(hot / "packed", "zip", hot / "order 1.2")
    (arriving := hot / "order 1.2/c.pdf.part").touch()
    settle(api, hot, watcher := Watcher(hot, api.client, settle=0))
    assert names(hot / "done") == ["packed.zip"] and names(hot / "queue/done") == ["c.pdf"]
    assert "symbolic link" in (hot / "failed/linked.txt").read_text()
    write_pdf(arriving).rename(arriving.with_suffix(""))

    def pieces(stem):
        report = json.loads((hot / "out" / f"{stem}_report.json").read_text())
        return sorted(piece["source"] for page in report["layout"]["pages"] for piece in page["pieces"])

    settle(api, hot, watcher)
    assert pieces("packed") == ["a.pdf"] * 3 + ["deep/b.pdf"] and pieces("order 1") == ["a.pdf"] * 3 + [
        "c.pdf",
        "deep/b.pdf",
    ]
    write_pdf(hot / "done/order 1.2/late.pdf")  # its writer had only paused
    for _ in range(2):
        settle(api, hot, watcher)
    assert "late.pdf" in pieces("order 1") and names(hot / "done") == ["order 1.2", "packed.zip"]
