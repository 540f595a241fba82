"""Shops calibrate to our dots, so a released ticket keeps giving the plates that the release gave."""

import json
import re
from pathlib import Path

import pytest

from rip_workers import Ticket, run
from tests.release.label_resets import without_resets
from tests.release.samples import plates_checksum, write_artwork
from tests.release.samples_1_1_0 import WRITERS, files_checksums

RECORDED_1_0_0 = json.loads(Path(__file__).with_name("pixels-1.0.0.json").read_text())
RECORDED_1_1_0 = json.loads(Path(__file__).with_name("pixels-1.1.0.json").read_text())
# The tickets of 1.0.0 whose dots 1.1.0 changed on purpose, each with the keys that give the old dots.
CORRECTED_IN_1_1_0 = {
    '{"preset": "laser", "dpi": 600}': {"white_point": 0, "black_point": 100},  # the preset clips both ends
}
CUT_COLOURS = {".svg": rb' style="[^"]*"', ".dxf": rb"\n62\n\d+(?=\n66\n)"}


def printed(folder, keys, **more):
    """Returns the folder of results for the artwork of 1.0.0."""
    run(write_artwork(folder / "art.tif"), folder / "out", Ticket(**json.loads(keys), **more))
    return folder / "out"


@pytest.mark.parametrize("keys", [keys for keys in RECORDED_1_0_0 if keys not in CORRECTED_IN_1_1_0])
def test_the_plates_are_those_of_1_0_0(tmp_path, keys):
    assert plates_checksum(printed(tmp_path, keys)) == RECORDED_1_0_0[keys]


@pytest.mark.parametrize("keys", CORRECTED_IN_1_1_0)
def test_a_corrected_ticket_gives_the_plates_of_1_0_0_with_its_keys(tmp_path, keys):
    assert plates_checksum(printed(tmp_path, keys, **CORRECTED_IN_1_1_0[keys])) == RECORDED_1_0_0[keys]


@pytest.mark.parametrize("keys", CORRECTED_IN_1_1_0)
def test_a_corrected_ticket_gives_the_plates_of_1_1_0_without_them(tmp_path, keys):
    out = printed(tmp_path, keys)
    assert plates_checksum(out) != RECORDED_1_0_0[keys]
    assert [*files_checksums(out).values()] == [*RECORDED_1_1_0["ramps.tif"][keys].values()]


@pytest.mark.parametrize(("name", "keys"), [(name, keys) for name in RECORDED_1_1_0 for keys in RECORDED_1_1_0[name]])
def test_the_files_are_those_of_1_1_0(tmp_path, name, keys):
    """ZPL and TSPL have gained resets, and cuts a style or a colour. All else is the same, byte for byte."""
    values = json.loads(keys)
    run(WRITERS[name](tmp_path / name), tmp_path / "out", Ticket(**values))
    for path in (tmp_path / "out").iterdir():
        if path.suffix in (".zpl", ".tspl"):
            path.write_bytes(without_resets(path.read_bytes()))
        elif path.suffix in CUT_COLOURS:
            path.write_bytes(re.sub(CUT_COLOURS[path.suffix], b"", path.read_bytes()))
    assert files_checksums(tmp_path / "out", composite=values.get("composite", False)) == RECORDED_1_1_0[name][keys]
