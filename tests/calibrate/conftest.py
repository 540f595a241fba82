from types import SimpleNamespace

import pytest

from rip_workers.calibrate.targets.write import write_targets
from rip_workers.ticket import Ticket
from tests.calibrate.press import Press


@pytest.fixture(scope="session")
def printed(tmp_path_factory):
    """The usual targets at 300 dpi, printed once for all the tests that scan them."""
    folder, press = tmp_path_factory.mktemp("targets"), Press(radius=0.7)
    write_targets(Ticket(dpi=300), folder)
    return SimpleNamespace(folder=folder, press=press, wedge=press.target(folder, "wedge"), dpi=press.fine_dpi)
