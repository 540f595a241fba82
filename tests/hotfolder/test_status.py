"""What is stuck in a hot folder reaches the server's page, and leaves it once it is mended."""

import errno
import shutil
import threading
from pathlib import Path

from sqlalchemy import update

from rip_api.hotfolder.watcher import Watcher
from rip_workers.store import tables
from tests.hotfolder.watching import settle


def shown(api):
    return "\n".join(f"{each['subject']}: {each['message']}" for each in api.client.troubles())


def test_each_trouble_is_shown_for_as_long_as_it_lasts(api, hot, pdf):
    (watcher := Watcher(hot, api.client, settle=0)).poll()
    (hot / "no ticket").mkdir()
    for name in ("held.pdf", "no ticket/a.pdf", "left.pdf.part", ".hidden.pdf", "open.pdf"):
        shutil.copyfile(pdf, hot / name)
    (hot / "held.toml").write_text("dpi = 'many'")
    (hot / "link.pdf").symlink_to(pdf)
    with (hot / "open.pdf").open("ab") as writer:
        writer.write(b"\n")
        writer.flush()
        settle(api, hot, watcher)
        found = shown(api)
    assert len(found.splitlines()) == 5 and str(hot) not in found
    for said in (
        "Hot folder hot: files are held: held.toml: dpi:",
        "no ticket has no ticket.toml",
        "left.pdf.part is ignored",
        "link.pdf is ignored",
        "open.pdf waits: another program still has it open",
    ):
        assert said in found
    for name in ("held.toml", "link.pdf", "left.pdf.part", "no ticket/a.pdf"):
        (hot / name).unlink()
    settle(api, hot, watcher)
    assert not shown(api) and [job["source"] for job in api.client.jobs()] == ["hot folder hot"] * 2


def test_a_file_that_never_became_a_job_is_shown(make_queue, hot, pdf, monkeypatch):
    monkeypatch.setenv("RIP_MAX_UPLOAD", "100")
    with make_queue().api() as api:
        shutil.copyfile(pdf, hot / "large.pdf")
        settle(api, hot, watcher := Watcher(hot, api.client, settle=0))
        assert "failed/large.pdf was refused: the upload is over the limit" in shown(api)
        (hot / "failed" / "large.pdf").unlink()
        watcher.poll()
        assert not shown(api)


def test_a_watcher_that_died_is_shown_and_one_that_was_stopped_is_not(api, hot):
    (watcher := Watcher(hot, api.client, settle=0)).poll()
    api.execute(update(tables.hot_folders).values(seen=tables.hot_folders.c.seen - 100))
    assert "nothing watches it" in shown(api)
    (stop := threading.Event()).set()
    watcher.run(stop)
    assert not shown(api)


def test_a_file_that_may_not_be_read_is_shown_with_the_remedy(api, hot, pdf, monkeypatch):
    """Root may read any file, so the refusal is made up."""
    locked, real = shutil.copyfile(pdf, hot / "locked.pdf"), Path.open

    def refuse(path, *arguments, **options):
        if path == locked:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refuse)
    settle(api, hot)
    assert "locked.pdf: Permission denied; let the watcher's user read it" in shown(api)
