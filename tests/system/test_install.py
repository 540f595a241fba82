"""The package installed outside the checkout, from a wheel and from a git URL."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from rip_api.network import free_port
from rip_workers import run
from tests.support.artwork import checksums
from tests.support.servers import Program, status_of

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def from_wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "-w", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def from_git(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("package", [from_wheel, from_git])
def test_run_and_serve_do_the_main_job(tmp_path, pdf, package):
    """The new environment borrows this one's libraries, but not its link to the checkout."""
    venv, source = tmp_path / "venv", package(tmp_path)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (site,) = venv.glob("lib/python*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    subprocess.run(
        [venv / "bin/python", *PIP[1:], "install", *OFFLINE, "--ignore-installed", source], check=True, cwd=tmp_path
    )
    where = subprocess.check_output(
        [venv / "bin/python", "-c", "import rip_workers as p; print(p.__file__)"], cwd=tmp_path, text=True
    )
    assert Path(where).is_relative_to(site)
    run(pdf, tmp_path / "expected")  # and its compiled kernels save the install from compiling them again
    shutil.copytree(
        ROOT / "rip_workers/kernels/__pycache__", site / "rip_workers/kernels/__pycache__", dirs_exist_ok=True
    )
    rip, port = venv / "bin/rip", free_port()
    subprocess.run([rip, "run", pdf, "-o", "ran"], check=True, cwd=tmp_path)
    with Program(
        [rip, "serve", "--port", port, "--flower-port", 0, "--data", "data"], tmp_path / "log", port=port, cwd=tmp_path
    ):
        url = f"http://127.0.0.1:{port}"
        subprocess.run([rip, "submit", pdf, "--server", url, "--wait", "-o", "served"], check=True, cwd=tmp_path)
        assert status_of(url, follow_redirects=True) == 200
    assert checksums(tmp_path / "ran") == checksums(tmp_path / "served") == checksums(tmp_path / "expected")
