"""The unit of `rip service`, as systemd reads it."""

import os
import re
import subprocess

from tests.support.servers import RIP


def test_systemd_accepts_the_unit_and_reads_odd_names_as_they_are(tmp_path):
    odd, unit = tmp_path / 'Aufträge 100%n $HOME "a" \\;', tmp_path / "rip.service"
    command = [
        *RIP,
        "service",
        "--data",
        "data",
        "--hot-folder",
        odd,
        "--host",
        "0.0.0.0",
        "--user",
        "daemon",
        "-o",
        unit,
    ]
    written = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"RIP_API_TOKEN": "sesame"}, capture_output=True, text=True, check=True
    )
    assert "put RIP_API_TOKEN in /etc/" in written.stderr and "sesame" not in unit.read_text()
    verify = ["systemd-analyze", "verify", unit]
    checked = subprocess.run(verify, capture_output=True, text=True)
    assert (checked.returncode, [line for line in checked.stderr.splitlines() if "rip.service" in line]) == (0, [])
    read = subprocess.run(
        verify, env=os.environ | {"SYSTEMD_LOG_LEVEL": "debug"}, capture_output=True, text=True
    ).stdout
    assert f"RequiresMountsFor: {odd} " in read and "User: daemon" in read
    # It prints the words for a shell, and turns $$ into $ only when it starts them.
    line = re.search("Command Line: (.*)", read)[1]
    words = (
        subprocess.run(["sh", "-c", f"printf '%s\\n' {line}"], capture_output=True, text=True)
        .stdout.replace("$$", "$")
        .splitlines()
    )
    assert words[-5:] == ["serve", "--host=0.0.0.0", "--port=8000", f"--data={tmp_path}/data", f"--hot-folder={odd}"]
    assert subprocess.run([*words, "--help"], capture_output=True).returncode == 0


def test_what_a_unit_cannot_hold_is_refused():
    for arguments, cause in ((["--data", "a\nExecStartPre=x"], "cannot hold"), (["--user", "no one"], "has no user")):
        done = subprocess.run([*RIP, "service", *arguments], capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
