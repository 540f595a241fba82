"""Shops calibrate to our dots, so a released ticket keeps giving the plates that the release gave."""

import json
from pathlib import Path

import pytest

from rip_workers import Ticket, run
from tests.release.samples import plates_checksum, write_artwork

RECORDED = json.loads(Path(__file__).with_name("pixels-1.0.0.json").read_text())


@pytest.mark.parametrize("keys", RECORDED)
def test_the_plates_are_those_of_the_release(tmp_path, keys):
    clipping = {"white_point": 0, "black_point": 100}  # the laser preset has gained these, to correct a fault
    run(write_artwork(tmp_path / "art.tif"), tmp_path / "out", Ticket(**json.loads(keys), **clipping))
    assert plates_checksum(tmp_path / "out") == RECORDED[keys]
