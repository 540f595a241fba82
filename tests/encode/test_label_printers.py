"""What label and receipt printers need beyond the dots."""

import numpy as np

from rip_api.web.kinds import KINDS
from rip_workers import Ticket, run
from tests.support.artwork import write_image
from tests.support.languages import read_escpos


def test_the_512_dot_preset_fills_its_head_and_is_offered(tmp_path):
    source = write_image(tmp_path / "a.png", np.zeros((10, 100)), dpi=100)
    run(source, tmp_path, Ticket(preset="receipt-512", preview=False))
    (page,) = read_escpos((tmp_path / "a.escpos").read_bytes())
    assert page.shape == (51, 512) and not page.any()
    assert any("receipt-512" in kind.models for kind in KINDS.values())
