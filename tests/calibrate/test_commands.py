import json

import pytest
from PIL import Image
from typer.testing import CliRunner

from rip_api.cli.main import build
from rip_workers.base.errors import InputError, TicketError
from tests.calibrate.press import Press, scan


def rip(*arguments):
    result = CliRunner().invoke(build(["calibrate"], []), ["calibrate", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.slow
def test_calibrations_add_up_in_one_profile(tmp_path):
    press, profile = Press(dpi=(200, 200), blur_mm=(0.3, 0.3)), tmp_path / "press" / "matte.json"
    assert "wedge_p0001_K.tif" in rip("targets", "-o", tmp_path, "--dpi", 200)
    wedge, dots = (
        scan(press.target(tmp_path, name), press.fine_dpi, tmp_path / f"{name}.png") for name in ("wedge", "dots")
    )
    (tmp_path / "gold.csv").write_text("Input,Output\n0,0\n50,64\n100,100\n")
    assert "K: 50% prints as" in rip("tone", wedge, "-o", profile)
    assert "K: spread 0.3" in rip("spread", dots, "-o", profile)
    assert "50% prints as 64.0%" in rip("tone", tmp_path / "gold.csv", "--ink", r"$\gold$ 金", "-o", profile)
    written = json.loads(profile.read_text())
    assert (written["version"], list(written["tones"]), list(written["spreads"])) == (1, ["K", r"$\gold$ 金"], ["K"])
    for name in ("matte_tone.png", "matte_spread.png"):
        with Image.open(profile.with_name(name)) as plot:
            assert len(plot.getcolors(10**6)) > 50


def test_no_other_file_is_overwritten(tmp_path):
    table = tmp_path / "tones.csv"
    table.write_text(text := "Input,Output\n0,0\n50,64\n100,100\n")
    with pytest.raises(TicketError, match="cannot add to"):
        rip("tone", table, "-o", table)
    with pytest.raises(TicketError, match="would overwrite"):
        rip("tone", tmp_path / "profile_tone.png", "-o", tmp_path)
    with pytest.raises(InputError, match=r"missing\.png: no such file"):
        rip("spread", tmp_path / "missing.png", "-o", tmp_path)
    assert table.read_text() == text and list(tmp_path.iterdir()) == [table]
