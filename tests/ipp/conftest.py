import pytest

from tests.deliver.serving import api, idle  # noqa: F401
from tests.labels import artwork as labels
from tests.support.ipp_client import Dialog
from tests.support.printers import SocketPrinter


@pytest.fixture
def zebra(idle):  # noqa: F811
    """The printer `p`, which finds the label on a page."""
    with SocketPrinter() as printer:
        idle.client.save_printer("p", printer.uri, {"preset": "zebra-203", "media": "4x6in", "crop": "label"})
        yield printer


@pytest.fixture
def dialog(idle):  # noqa: F811
    return Dialog(idle.http)


@pytest.fixture(scope="session")
def carriers_page():
    return labels.pdf(labels.at(40, 330, labels.label("[]")) + labels.instructions(20, 250), size=labels.LETTER)
