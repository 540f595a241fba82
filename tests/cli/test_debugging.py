"""--verbose, kept scratch files and fresh processes."""

import re
import shlex

import pytest
import typer

from rip_api.cli import main
from tests.cli.test_run import rip
from tests.support.artwork import checksums, write_pdf
from tests.support.cluster import Served

pytestmark = pytest.mark.slow


def ghostscripts(log):
    commands = (shlex.split(line) for line in re.findall(r"running: (.*)", log))
    return [command for command in commands if any(part.startswith("-sDEVICE=") for part in command)]


def test_verbose_logs_each_step_and_command_but_no_password(tmp_path):
    source = write_pdf(tmp_path / "a.pdf", password="sesame")
    arguments = "run", source, "--dpi", 50, "--password", "sesame", "-o"
    quiet, verbose = rip(*arguments, tmp_path / "quiet"), rip(*arguments, tmp_path / "verbose", "--verbose")
    assert (quiet.returncode, verbose.returncode) == (0, 0) and "DEBUG" not in quiet.stderr
    (command,) = ghostscripts(verbose.stderr)
    assert "-dSAFER" in command and "sesame" not in verbose.stderr
    assert all(step in verbose.stderr for step in ("preflight", "screen", "assemble", "finish"))
    assert checksums(tmp_path / "quiet") == checksums(tmp_path / "verbose")


@pytest.mark.parametrize("name", main.COMMANDS)
def test_every_command_has_verbose(name):
    def leaves(command):
        below = getattr(command, "commands", {}).values()
        return [leaf for each in below for leaf in leaves(each)] or [command]

    for command in leaves(typer.main.get_command(main.build([name], [name]))):
        assert any("--verbose" in parameter.opts for parameter in command.params), command.name


def test_scratch_files_are_kept_only_when_asked(tmp_path, pdf):
    (temporary := tmp_path / "tmp").mkdir()
    arguments = "run", pdf, "--dpi", 50, "--sheet", "A4", "-o", tmp_path / "out"
    assert rip(*arguments, TMPDIR=str(temporary)).returncode == 0 and not list(temporary.iterdir())
    assert rip(*arguments, RIP_KEEP_SCRATCH=str(tmp_path / "kept")).returncode == 0
    (folder,) = (tmp_path / "kept").iterdir()
    assert any(path.is_file() for path in folder.rglob("*"))
    refused = rip(*arguments, RIP_KEEP_SCRATCH=str(pdf))
    assert refused.returncode == 4 and "RIP_KEEP_SCRATCH" in refused.stderr


@pytest.mark.parametrize(("fresh", "started"), [("", range(1, 4)), ("1", [4])])
def test_a_server_starts_fresh_processes_when_asked(tmp_path, monkeypatch, fresh, started):
    monkeypatch.setenv("RIP_FRESH_PROCESSES", fresh)
    source = write_pdf(tmp_path / "a.pdf")
    assert rip("run", source, "--dpi", 50, "-o", tmp_path / "alone").returncode == 0
    with Served(tmp_path, "--verbose", "--workers", 1) as served:
        for _ in range(4):
            job = served.client.wait(served.client.submit(source, {"dpi": 50})["id"])
        served.client.download(job["id"], tmp_path / "queued")
        log = served.serve.log.read_text()
    assert checksums(tmp_path / "queued") == checksums(tmp_path / "alone")
    assert len(ghostscripts(log)) in started and f"job={job['id']} step" in log
