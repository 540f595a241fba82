"""The README's first command in a fresh copy, against that of version 1.0.0: python -m benchmarks.first_run

Each side has empty caches, and so downloads and compiles all that it needs. The system's packages are left as they are.
"""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "ab12b7d"


def seconds(commit: str) -> float:
    with tempfile.TemporaryDirectory() as name:
        (copy := Path(name, "copy")).mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=copy, check=True)
        command = re.findall(r"^infra/rip .*", (copy / "README.md").read_text(), re.MULTILINE)[0]
        caches = {variable: f"{name}/{variable}" for variable in ("PIP_CACHE_DIR", "UV_CACHE_DIR", "XDG_CACHE_HOME")}
        start = time.perf_counter()
        subprocess.run(["bash", "-c", command], cwd=copy, env=os.environ | caches, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    ours, theirs = seconds("HEAD"), seconds(RELEASE)
    print(f"| the README's first command | version 1.0.0 | {ours:.3g} s | {theirs:.3g} s | {ours / theirs:.2f} | 1 |")


if __name__ == "__main__":
    main()
