import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from rip_workers.base.errors import TicketError
from rip_workers.press import apply
from rip_workers.press.convolve import Convolution
from rip_workers.ticket import Ticket
from tests.calibrate import loop

METHODS = ["inverse", "high-pass"]
SIGMA = 0.15 / 25.4 * 600 / 2.3548


def compensated(contone, rows=None, **keys):
    ticket = Ticket(**{"spread_width": "0.15mm", "precompensate": "inverse", **keys})
    contone, halo, rows = np.atleast_3d(contone), apply.halo_rows(ticket), rows or len(contone)
    bands = []
    for top in range(0, len(contone), rows):
        start, count = max(top - halo, 0), min(rows, len(contone) - top)
        channels = "KCMY"[: contone.shape[2]]
        window = contone[start : top + rows + halo]
        bands.append(apply.precompensate(ticket, window, channels=channels, above=top - start, rows=count))
    return np.concatenate(bands)


@given(st.integers(0, 9), st.integers(0, 9), st.sampled_from([1, 7, 1030]), st.integers(0, 99))
def test_the_separable_filter_agrees_with_plain_convolution(down, across, width, seed):
    random = np.random.default_rng(seed)
    values = random.random((2 * down + 1, 2 * across + 1))
    padded = random.random((3 + 2 * down, width + 2 * across), np.float32)
    expected = signal.convolve2d(padded, values, "valid")
    assert np.allclose(Convolution.of(values, tolerance=0)(padded), expected, rtol=1e-4, atol=1e-5)


@given(st.integers(1, 50), st.integers(1, 40), st.integers(1, 50), st.sampled_from(METHODS), st.sampled_from([8, 16]))
def test_any_band_height_gives_the_same_bits(height, width, rows, method, depth):
    contone = np.random.default_rng(height).integers(0, 2**depth, (height, width, 4)).astype(f"uint{depth}")
    contone[: height // 2, :, 1] = 0
    assert np.array_equal(compensated(contone, rows, precompensate=method), compensated(contone, precompensate=method))


@pytest.mark.parametrize("method", METHODS)
def test_paper_solids_and_flat_tints_are_untouched(method):
    keys = {"precompensate": method, "precompensate_strength": 10}
    contone = np.random.default_rng(0).choice(np.array([0, 60, 200, 255], np.uint8), (40, 40))
    result = compensated(contone, **keys)[..., 0]
    assert (result[contone == 0] == 0).all() and (result[contone == 255] == 65535).all()
    assert (result[contone == 60] != 60 * 257).any()
    for level in (1, 128, 254):
        assert (compensated(np.full((9, 9), level, np.uint8), **keys) == level * 257).all()


def test_the_inverse_undoes_the_spread_where_the_kernel_would_add_to_it():
    wanted = 32768 + 8000 * np.sin(np.arange(120) / 1.6) * np.ones((30, 1))
    plate = compensated(wanted.astype(np.uint16), precompensate_damping=0.01)[..., 0].astype(float)
    before, after = (np.abs(ndimage.gaussian_filter(ink, SIGMA) - wanted)[:, 30:-30].max() for ink in (wanted, plate))
    assert before > 2500 and after < before / 8


def test_the_high_pass_adds_the_difference_from_the_blurred_picture():
    contone = np.random.default_rng(0).integers(25000, 40000, (40, 40)).astype(np.uint16)
    expected = contone + 0.5 * (contone - ndimage.gaussian_filter(contone.astype(float), SIGMA, mode="nearest"))
    result = compensated(contone, precompensate="high-pass", precompensate_strength=0.5)[..., 0]
    assert np.abs(result - expected).max() < 60


def test_a_job_gives_the_same_plate_for_any_band_height(tmp_path):
    amounts, keys = loop.lines_amounts().T, {"spread_width": "0.3mm", "precompensate": "inverse"}
    whole = loop.plate_of(amounts, tmp_path, **keys)
    assert np.array_equal(loop.plate_of(amounts, tmp_path, band_rows=5, **keys), whole)
    assert not np.array_equal(loop.plate_of(amounts, tmp_path), whole)


def test_it_needs_a_spread(tmp_path):
    with pytest.raises(TicketError, match="needs the spread"):
        Ticket(precompensate="inverse")
    (tmp_path / "tones.csv").write_text("Input,Output\n0,0\n50,80\n100,100\n")
    with pytest.raises(TicketError, match="holds no spread"):
        apply.check(Ticket(precompensate="inverse", calibration=str(tmp_path / "tones.csv")))
