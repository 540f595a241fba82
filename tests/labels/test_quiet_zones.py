import numpy as np
import pytest

from tests.labels.artwork import A4, TRACKING, at, code, label, modules, pdf, printed, runs, text
from tests.labels.pages import surveyed

ON_LABEL = {"crop": "label", "media": "4x6in"}
MODULES = modules("Code128", TRACKING).shape[1]


def wide_code(width):
    """A label whose barcode is its widest part."""
    mil = width / MODULES / 0.072
    return text(0, 440, 14, "A. PERSON", "1 SAMPLE ST", "ANYTOWN") + code("Code128", TRACKING, 0, 100, mil, 80)


def blank_modules(plate):
    """Returns the modules of blank to the left and to the right of the bars."""
    bars = max((runs(row) for row in plate[::10]), key=len)
    module = (bars[-1, 1] - bars[0, 0]) / MODULES
    return bars[0, 0] / module, (plate.shape[1] - bars[-1, 1]) / module


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (at(100, 300, wide_code(286)), ON_LABEL),
        (at(100, 700, wide_code(286), 90), ON_LABEL),
        (at(100, 300, wide_code(286)), ON_LABEL | {"crop": "labels"}),
        (at(100, 300, wide_code(200)), {"crop": "label"}),
    ],
    ids=["upright", "turned", "labels", "no medium"],
)
def test_a_crop_keeps_ten_modules_beside_the_bars(content, keys):
    result = printed(pdf(content, size=A4), **keys)
    assert all(10 <= blank < 12.5 for blank in blank_modules(result.plate)) and not result.warnings


@pytest.mark.parametrize(("width", "keys"), [(240, {}), (286, {"margin": "8mm"})], ids=["medium", "margin"])
def test_a_crop_stays_tight_if_the_medium_has_the_blank(width, keys):
    (crop,) = surveyed(pdf(at(100, 300, wide_code(width)), size=A4), crop="label", **keys)[0][1]
    assert np.allclose([crop.left * A4[0], crop.right * A4[0]], [100, 100 + width], atol=0.8)


def test_a_wider_crop_takes_in_no_other_print():
    content = at(100, 300, wide_code(286)) + "q [4 3] 0 d 398 10 m 398 830 l S Q "
    (crop,) = surveyed(pdf(content, size=A4), crop="label")[0][1]
    assert 395 < crop.right * A4[0] < 397.6


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (code("Code128", TRACKING, 2.84, 100, 15, 60), "1.0 mm from the left edge and needs 3.8 mm"),
        (at(100, 426, code("Code128", TRACKING, 0, 0, 15, 60), 90), "2.1 mm from the top edge and needs 3.8 mm"),
        (code("QRCode", TRACKING, 100, 0, 40), "0.0 mm from the bottom edge and needs 2.0 mm"),
    ],
    ids=["left", "top", "square"],
)
def test_a_code_at_the_edge_of_the_medium_is_named_and_a_margin_mends_it(content, place):
    (notice,) = printed(pdf(content), media="4x6in").report["notices"]
    assert (notice["code"], notice["page"], notice["keys"]) == ("quiet_zone", 1, ["margin"])
    assert f"'{TRACKING}' is {place}" in notice["text"]
    assert not printed(pdf(content), media="4x6in", margin="4mm").warnings


def test_bars_may_reach_the_edge_with_their_tops():
    assert not printed(pdf(label() + code("Code128", "0042", 150, 0, 15, 10)), media="4x6in").warnings
