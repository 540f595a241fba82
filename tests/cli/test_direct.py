import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from rip_api.cli import direct, run, values
from rip_api.cli.main import build

PIECES = ["a.pdf", "b c.png", "-o out", "--output -x", "--dpi 300", "--dpi 72", "--no-preview", "--preview", "--mirror"]
PIECES += ["--preset thermal-label", "--noise 5%", "--seed=3", "--dip 3", "--"]


@given(st.lists(st.sampled_from(PIECES), max_size=5))
def test_the_quick_reading_of_arguments_agrees_with_typer_or_leaves_them_to_it(pieces):
    arguments = ["a.pdf", "-o", "first", *" ".join(pieces).split()]
    plain = direct.read_plain(arguments)
    assert (plain is None) == bool({"--seed=3", "--dip 3", "--"} & set(pieces))
    if plain:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(run, "run_files", lambda *passed: by_typer.extend(passed))
            by_typer = []
            CliRunner().invoke(build(["run"]), ["run", *arguments], catch_exceptions=False)
        assert by_typer == [plain[0], plain[1], values.resolved_ticket(plain[2])]
