import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest

from rip_api.network import free_port
from rip_workers.ticket.describe import all_keys
from tests.support.artwork import write_endless_postscript, write_image, write_pdf
from tests.support.servers import RIP, Program, is_running
from tests.support.waiting import wait_for


def rip(*arguments, cwd=None, **variables):
    command = [*RIP, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True, errors="replace"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "variables", "code", "message"),
    [
        (["sheet.pdf", "--dpi", "fine"], {}, 2, "600 or 1200x600"),
        (["sheet.pdf", "--dip", "300"], {}, 2, "--dpi"),
        (["sheet.pdf", "--preset", "lazer"], {}, 2, "did you mean 'laser"),
        (["sheet.pdf", "--ticket", "absent.toml"], {}, 2, "absent.toml: cannot be read"),
        (["sheet.pdf", "--output-profile", "absent.icc"], {}, 2, "there is no file"),
        (["sheet.pdf", "-o", "sheet.pdf"], {}, 2, "choose another output folder"),
        (["absent.pdf"], {}, 3, "absent.pdf: no such file"),
        (["."], {}, 3, "is a folder"),
        (["sheet.pdf"], {"PATH": ""}, 4, "Ghostscript"),
    ],
)
def test_errors_are_one_message_and_an_exit_code(tmp_path, pdf, arguments, variables, code, message):
    done = rip("run", "-o", "out", *arguments, cwd=tmp_path, **variables)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (code, True, False), done.stderr
    assert not list(tmp_path.glob("out/*"))


def test_odd_names_work_and_one_bad_file_stops_no_other(tmp_path):
    names = [
        "a b é 漢字.pdf",
        "100%d%s.pdf",
        "-dash.pdf",
        "@at.pdf",
        "$(x);'.pdf",
        "x" * 251 + ".pdf",
        "twin.pdf",
        "sub/TWIN.pdf",
    ]
    (tmp_path / "sub").mkdir()
    for name in names:
        write_pdf(tmp_path / name, [(72, 72)])
    (tmp_path / "latin\udce9.pdf").write_bytes((tmp_path / "twin.pdf").read_bytes())
    (tmp_path / "bad.pdf").write_text("no artwork")
    done = rip("run", "-o", "out%d", "--dpi", 50, "--", "bad.pdf", *names, "latin\udce9.pdf", cwd=tmp_path)
    assert done.returncode == 3 and done.stderr.count("error:") == 1, done.stderr
    stems = {path.name.removesuffix("_p0001_K.tif") for path in (tmp_path / "out%d").glob("*.tif")}
    assert len(stems) == len(names) + 1
    assert {"a b é 漢字", "100%d%s", "-dash", "@at", "twin", "TWIN-2"} < stems


def test_flags_override_the_ticket_file(tmp_path):
    write_image(tmp_path / "tint.png", np.full((8, 8), 128))
    (tmp_path / "job.toml").write_text('Format = "BMP"\npreview = true', "utf-16")
    assert rip("run", "tint.png", "-o", "out", "--ticket", "job.toml", "--no-preview", cwd=tmp_path).returncode == 0
    assert sorted(os.listdir(tmp_path / "out")) == ["tint_p0001_K.bmp", "tint_report.json"]


def test_an_empty_ticket_is_pointed_out_and_any_name_prints_in_an_ascii_locale(tmp_path):
    (tmp_path / "empty.toml").touch()
    source = write_image(tmp_path / "Weiß.png", np.zeros((2, 2)))
    done = rip("run", source, "-o", tmp_path, "--ticket", tmp_path / "empty.toml", PYTHONIOENCODING="ascii")
    assert done.returncode == 0 and "holds no keys" in done.stderr


def test_a_terminal_gets_a_progress_bar(tmp_path, pdf):
    terminal, other_end = pty.openpty()
    process = subprocess.Popen([*RIP, "run", pdf, "-o", tmp_path], stderr=other_end, env=os.environ | {"TERM": "xterm"})
    os.close(other_end)
    shown = b""
    with suppress(OSError), open(terminal, "rb", buffering=0) as screen:
        while data := screen.read(4096):
            shown += data
    assert process.wait() == 0 and b"sheet.pdf" in shown and b"100%" in shown


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_stopping_leaves_nothing_and_the_password_is_in_no_process_list(tmp_path, number):
    source = write_endless_postscript(tmp_path / "loop.ps")
    (tmp_path / "tmp").mkdir()
    command = [*RIP, "run", source, "-o", tmp_path / "out", "--password", "sesame"]
    with Program(command, tmp_path / "log", env=os.environ | {"TMPDIR": str(tmp_path / "tmp")}) as program:
        family = wait_for(lambda: "gs" in map(psutil.Process.name, family := program.family()) and family, "gs")
        assert "sesame" not in str([process.cmdline() for process in family])
        program.process.send_signal(number)
        assert program.process.wait(60) == 130
    assert not any(map(is_running, family))
    assert not [*tmp_path.glob("out/*"), *tmp_path.glob("tmp/*")]


@pytest.mark.slow
def test_help_presets_and_doctor(tmp_path):
    assert all(command in rip("--help").stdout for command in ("run", "serve", "submit", "calibrate", "watch"))
    assert "thermal-label" in rip("presets").stdout
    healthy = rip("doctor", RIP_DATA_DIR=str(tmp_path))
    assert healthy.returncode == 0 and "FAULT" not in healthy.stdout
    version = subprocess.check_output(["gs", "--version"], text=True).strip()
    assert version in healthy.stdout and "wqy-microhei.tt" in healthy.stdout
    broken = rip("doctor", RIP_DATA_DIR=str(tmp_path), RIP_BROKER_URL=f"redis://:sesame@127.0.0.1:{free_port()}")
    assert broken.returncode == 4 and "check RIP_BROKER_URL" in broken.stdout and "sesame" not in broken.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        (["api", "--host", "0.0.0.0"], 2, "set RIP_API_TOKEN"),
        (["serve", "--host", "0.0.0.0"], 2, "set RIP_API_TOKEN"),
        (["flower", "--host", "0.0.0.0"], 2, "set RIP_FLOWER_LOGIN"),
        (["worker"], 4, "RIP_BROKER_URL is not set"),
    ],
)
def test_parts_refuse_to_start_when_set_up_wrongly(tmp_path, command, code, message):
    done = rip(*command, RIP_DATA_DIR=str(tmp_path))
    assert done.returncode == code and message in done.stderr


def test_flags_work_in_every_spelling_and_a_wrong_one_gets_the_nearest(tmp_path, pdf):
    done = rip("run", "--dpi=20", pdf, f"--output={tmp_path}", "--no-preview", "--pages", "2", "--mirror", "--", pdf)
    ticket = json.loads((tmp_path / "sheet-2_report.json").read_text())["ticket"]
    assert done.returncode == 0
    assert [ticket[key] for key in ("dpi", "preview", "pages", "mirror")] == ["20", False, "2", True]
    wrong = rip("run", pdf, "-o", tmp_path, "--serpentin")
    assert wrong.returncode == 2 and "--serpentine" in wrong.stderr


@pytest.mark.slow
def test_a_plain_job_loads_nothing_heavy_before_ghostscript_and_no_compiler_at_all(tmp_path, pdf):
    script = """
import sys
from rip_api.cli.main import main
import rip_workers.pipeline.preflight, rip_workers.raster.pdf.reader
import rip_api.cli.run
assert "numpy" not in sys.modules
try:
    main()
finally:
    print([name for name in ("numba", "scipy", "pyvips", "PIL", "celery", "sqlalchemy") if name in sys.modules])
"""
    for _ in range(2):  # the first may have to compile
        loaded = subprocess.check_output([sys.executable, "-c", script, "run", pdf, "-o", tmp_path], text=True)
    assert loaded.endswith("[]\n")


def test_help_is_short_and_every_key_is_under_a_topic():
    lines = rip("run", "-h").stdout.splitlines()
    assert len(lines) < 70 and "--preset zebra-203" in "".join(lines[:12]) and "--width" in "".join(lines)
    topics = re.findall(r"^([a-z]+)  ", rip("keys").stdout, re.MULTILINE)
    every = rip("keys", "all").stdout
    assert len(topics) > 10 and all(key.flag in every for key in all_keys())
    assert "--choke" in rip("keys", "white").stdout and "--dpi" not in rip("keys", "cut", "offset").stdout
