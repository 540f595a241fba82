import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from rip_workers.base.errors import TicketError
from rip_workers.base.packing import pack
from rip_workers.press.calibration import Calibration
from rip_workers.press.tone import fit_tone
from rip_workers.proof import simulator
from rip_workers.proof.simulator import Simulator
from rip_workers.ticket import Ticket
from rip_workers.ticket.presets import preset_values
from tests.calibrate import loop

COLOURS = {"K": (0, 0, 0), "C": (0, 174, 239), "Y": (255, 242, 0)}
AMOUNTS, PRINTED = np.array([0, 25, 50, 75, 100]), np.array([0, 42, 72, 91, 100])


def build(shape, plates="K", page=1, densities=None, **keys):
    ticket = Ticket(**{"simulate": True, **keys})
    levels = np.linspace(0, 1, 2**ticket.bits) if densities is None else np.array(densities)
    sizes = {"width": shape[1], "height": shape[0]}
    return Simulator(ticket, page=page, **sizes, densities=dict.fromkeys(plates, levels), colours=COLOURS)


def simulate(folder, plates, **keys):
    """The proof, and the crop if there is one."""
    plates = plates if isinstance(plates, dict) else {"K": plates}
    packed = {ink: pack(np.asarray(plate, np.uint8), keys.get("bits", 1)) for ink, plate in plates.items()}
    job = build(next(iter(plates.values())).shape, plates, **keys)
    parts = [
        job.render(index, {ink: rows[span.start : span.stop] for ink, rows in packed.items()})
        for index, span in enumerate(job.slices)
    ]
    return [np.array(Image.open(path)).astype(int) for path in job.write(parts, folder.joinpath)]


def proof_of(amounts, folder, **keys):
    loop.run_amounts(amounts, folder, **{"simulate": True, "proof_size": 1664, **keys})
    return np.array(Image.open(folder / "art_p0001_proof.png")).astype(int)


def kernel_keys(folder, values):
    np.save(folder / "kernel.npy", values)
    return {"spread_kernel": str(folder / "kernel.npy"), "spread_kernel_dpi": 600}


def skirted():
    y, x = np.mgrid[-17:18, -17:18]
    return np.exp(-np.hypot(x - 0.4, y) / 1.2) + 0.01 * np.exp(-np.hypot(x, y + 2) / 8)


def plainly(field, values, rate=2.5):
    spread = ndimage.convolve(field.astype(float), values / values.sum(), mode="nearest")
    return 255 - 255 * (1 - np.exp(-rate * spread)) / (1 - np.exp(-rate))


@settings(max_examples=25)
@given(st.integers(1, 40), st.integers(1, 40), st.sampled_from([1, 2, 4, 8]), st.integers(0, 99))
def test_it_agrees_with_the_plain_model(tmp_path_factory, height, width, bits, seed):
    folder, random = tmp_path_factory.mktemp("proof"), np.random.default_rng(seed)
    plate, values = random.integers(0, 2**bits, (height, width)), random.random((3, 5))
    densities = np.linspace(0, 1, 2**bits) ** 0.5
    (proof,) = simulate(folder, plate, bits=bits, densities=densities, **kernel_keys(folder, values))
    assert np.abs(proof - plainly(densities[plate], values)).max() < 4


@pytest.mark.parametrize("values", [skirted(), np.outer(*[np.exp(-(np.arange(-17, 18) ** 2) / 50)] * 2)])
def test_wide_kernels_are_worked_coarsely_with_little_error_and_exactly_in_the_crop(tmp_path, values):
    plate = np.random.default_rng(0).random((240, 240)) < np.linspace(0, 1, 240)
    plate[100:140] = False
    plate[118:122, 30:200] = True
    keys = {"proof_size": 40, "proof_crop": "0.11in,0.15in,0.2in,0.1in", **kernel_keys(tmp_path, values)}
    proof, crop = simulate(tmp_path, plate, **keys)
    expected = plainly(plate, values)
    errors = np.abs(proof - expected.reshape(40, 6, 40, 6).mean(axis=(1, 3)))
    assert errors.mean() < 1 and errors.max() < 8
    assert np.abs(crop - expected[90:150, 66:186]).max() < 3


@pytest.mark.parametrize("keys", [{}, {"spread_width": "0.4mm"}, {"proof_saturation": 0}, {"proof_size": 37}])
def test_a_solid_is_the_inks_colour_and_blank_is_the_papers(tmp_path, keys):
    plate = np.zeros((101, 203))
    plate[:, :100] = 1
    (proof,) = simulate(tmp_path, plate, **preset_values("cyanotype") | {"proof_grain": 0} | keys)
    third = proof.shape[1] // 3
    assert (proof[:, :third] == (10, 20, 45)).all() and (proof[:, -third:] == (243, 241, 235)).all()


def test_inks_mix_subtractively_and_may_be_lighter_than_the_paper(tmp_path):
    solid = np.ones((8, 8))
    assert (simulate(tmp_path, {"C": solid, "Y": solid})[0] == (0, round(174 * 242 / 255), 0)).all()
    assert (simulate(tmp_path, solid, proof_paper="#000", proof_inks="k=#fff")[0] == 255).all()


def test_the_spread_is_round_and_the_proof_true_to_shape_at_uneven_dpi(tmp_path):
    plate = np.zeros((60, 240))
    plate[29:31, 116:124] = 1
    (proof,) = simulate(tmp_path, plate, dpi="1200x300", spread_width="0.5mm", proof_saturation=0)
    assert proof.shape == (240, 240)
    for axis in (0, 1):
        ink = (255 - proof).sum(axis=axis)
        sigma = np.sqrt(ink @ (np.arange(240) - 119.5) ** 2 / ink.sum())
        assert sigma == pytest.approx(np.hypot(0.5 / 25.4 * 1200 / 2.3548, 8 / 12**0.5), rel=0.08)


def test_a_hairline_keeps_its_ink_wherever_it_falls_in_a_pixel(tmp_path):
    for column in range(100, 107):
        plate = np.zeros((20, 230))
        plate[:, column] = 1
        (proof,) = simulate(tmp_path, plate, proof_size=32, proof_saturation=0)
        assert (255 - proof[1]).sum() == pytest.approx(255 * 32 / 230, abs=1)


def test_grain_follows_the_seed_and_the_page(tmp_path):
    def grain(**keys):
        return simulate(tmp_path, np.zeros((200, 200)), proof_paper="#808080", proof_grain=3, **keys)[0]

    assert (grain().mean(), grain().std()) == pytest.approx((128, 3), abs=0.1)
    assert (grain() == grain()).all() and (grain() != grain(seed=1)).any() and (grain() != grain(page=2)).any()


@pytest.mark.parametrize("dpi", ["600", "600x150"])
def test_slices_leave_no_seam(tmp_path, monkeypatch, dpi):
    plate = np.random.default_rng(0).random((301, 157)) < 0.3
    keys = {"dpi": dpi, "proof_size": 90, "proof_crop": "1mm,1mm,4mm,10mm", **kernel_keys(tmp_path, skirted())}
    whole = simulate(tmp_path, plate, **keys)
    monkeypatch.setattr(simulator, "_SLICE_DOTS", 3000)
    assert len(build(plate.shape, **keys).slices) > 10
    for sliced, expected in zip(simulate(tmp_path, plate, **keys), whole, strict=True):
        assert np.abs(sliced - expected).max() <= 1 and (sliced != expected).mean() < 0.001


def test_the_proof_is_the_same_for_any_band_height(tmp_path):
    keys = {"proof_grain": 2, "spread_width": "0.3mm", "proof_size": 100}
    proofs = [proof_of(loop.lines_amounts().T, tmp_path, band_rows=rows, **keys) for rows in (1, 37, 1000)]
    assert proofs[0].std() > 2 and (proofs[0] == proofs[1]).all() and (proofs[0] == proofs[2]).all()


def test_memory_does_not_follow_the_pages_length():
    def peak(height):
        job = build((height, 4000))
        assert max(map(len, job.slices)) * 4000 < 33e6
        rows = np.full((len(job.slices[1]), 500), 0x55, np.uint8)
        tracemalloc.start()
        job.render(1, {"K": rows})
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2_000_000) <= peak(20_000) < 60e6


def profile_path(folder, scale="visual"):
    (folder / "profile.json").write_text(Calibration(tones={"K": fit_tone(AMOUNTS, PRINTED, scale=scale)}).text())
    return str(folder / "profile.json")


@pytest.mark.parametrize(
    "keys",
    [{}, {"spread_width": "0.3mm"}, {"spread_width": 0, "proof_size": 416}, {"screen": "am"}, {"bits": 2}, {"bits": 8}],
    ids=str,
)
def test_measured_gain_counts_once_and_a_linearised_job_looks_linear(tmp_path, keys):
    keys = {"calibration": profile_path(tmp_path), **keys}
    raw, linear = (
        100 - loop.patch_means(proof_of(loop.ramp_amounts(), tmp_path, linearise=on, **keys)) / 2.55
        for on in (False, True)
    )
    assert np.interp(AMOUNTS, loop.RAMP / 2.55, raw) == pytest.approx(PRINTED, abs=1.5)
    assert linear == pytest.approx(loop.RAMP / 2.55, abs=2)
    assert (linear[0], linear[-1]) == (0, 100)


def test_a_job_linearised_by_area_is_linear_in_light(tmp_path):
    proof = proof_of(np.full((99, 99), 128), tmp_path, calibration=profile_path(tmp_path, "area"))
    assert proof.mean() == pytest.approx(187.2, abs=2)


def test_a_continuous_tone_image_is_simulated_from_8_bit_plates(tmp_path):
    means = loop.patch_means(proof_of(loop.ramp_amounts(), tmp_path, bits=8))
    assert means == pytest.approx(plainly(loop.RAMP[None] / 255, np.ones((1, 1)))[0], abs=0.7)


def test_a_crop_off_the_page_moves_onto_it(tmp_path):
    plate = np.zeros((100, 100))
    plate[40:, 40:] = 1
    crop = simulate(tmp_path, plate, proof_crop="1m,1m,1mm,2mm")[1]
    assert crop.shape == (47, 24) and not crop.any()


def test_the_keys_are_read_back_and_checked():
    ticket = Ticket(simulate=True, proof_crop="0,1cm,1in,5mm", proof_inks={"K": "#123", "a,b=c": "ABCDEF"})
    assert Ticket(**ticket.as_json()) == ticket and ticket.proof_inks[0] == ("K", (0x11, 0x22, 0x33))
    for key, value, message in (
        ("proof_crop", "1mm,2mm", "not an area"),
        ("proof_crop", "0,0,1m,1m", "too large"),
        ("proof_paper", "cream", "not a colour"),
        ("proof_inks", "#000", "name its inks"),
    ):
        with pytest.raises(TicketError, match=message):
            Ticket(simulate=True, **{key: value})
