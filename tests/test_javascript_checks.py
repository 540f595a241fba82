"""infra/check-javascript passes good scripts and fails bad ones. Each test gives it a work tree of its own."""

import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
STATIC = "rip_api/web/static"
EXEMPT = f"{STATIC}/common.js"
LINT_FAULT = "export function stop() {\n  debugger;\n}\n"
TYPE_FAULT = '/** @type {number} */\nexport const copies = "two";\n'
UNTYPED = "export function double(value) {\n  return 2 * value;\n}\n"
GOOD = """import { double } from "./common.js";

/** @param {number} copies */
export function show(copies) {
  document.title = `${double(copies)} sides`;
}
"""


@pytest.fixture
def check(tmp_path):
    """Returns a function that checks some files, beside an exempt one that has every fault."""

    def run(files, *, tracked=False):
        subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
        for name, text in ({EXEMPT: LINT_FAULT + TYPE_FAULT + UNTYPED} | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        if tracked:
            subprocess.run(["git", "add", "."], cwd=tmp_path, check=True)
        command = [ROOT / "infra/check-javascript", tmp_path]
        return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    return run


def test_exempt_and_ignored_files_are_not_checked(check):
    result = check({".gitignore": "out/\n", "out/made.js": LINT_FAULT})
    assert result.returncode == 0 and "no file to check" in result.stdout, result.stdout


def test_a_good_file_may_import_an_exempt_one(check):
    result = check({f"{STATIC}/good.js": GOOD})
    assert result.returncode == 0 and "1 linted, 1 type-checked" in result.stdout, result.stdout


@pytest.mark.parametrize(
    ("name", "text", "tracked", "complaint"),
    [
        (f"{STATIC}/new.js", LINT_FAULT, False, "noDebugger"),
        (f"{STATIC}/new.js", TYPE_FAULT, True, "TS2322"),
        (f"{STATIC}/parts/common.js", UNTYPED, False, "TS7006"),
        (f"{STATIC}/new.js", GOOD.replace("double", "triple"), False, "TS2305"),
        ("tools/two words.mjs", TYPE_FAULT, False, "TS2322"),
        ("tests/web/probe.mjs", LINT_FAULT, True, "noDebugger"),
    ],
    ids=["lint", "type", "no types", "wrong import", "module", "lint in a test"],
)
def test_a_fault_fails_the_check_and_is_named(check, name, text, tracked, complaint):
    result = check({name: text}, tracked=tracked)
    assert result.returncode == 1 and complaint in result.stdout and name in result.stdout, result.stdout
    assert EXEMPT not in result.stdout


def test_the_scripts_of_tests_need_no_types(check):
    result = check({"tests/web/probe.js": UNTYPED + TYPE_FAULT})
    assert result.returncode == 0 and "1 linted, 0 type-checked" in result.stdout, result.stdout
