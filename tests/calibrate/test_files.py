"""Profiles, tables, CGATS and kernels, as a ticket names them."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base.errors import TicketError
from rip_workers.base.units import Resolution
from rip_workers.press import apply
from rip_workers.press.files import kernel_of
from rip_workers.press.measurements import parse_measurements
from rip_workers.press.spread import SpreadKernel
from rip_workers.press.tone import fit_tone, gain_at_half
from rip_workers.ticket import Ticket

VERSION_1 = Path(__file__).parent / "data" / "profile-v1.json"
AREAS = {0: 0, 25: 0.4, 50: 0.7, 75: 0.9, 100: 1}


def ticket_with(folder, text, **keys):
    (folder / "stored").write_text(text)
    return Ticket(calibration=str(folder / "stored"), **keys)


def test_a_version_1_profile_always_opens():
    ticket = Ticket(calibration=str(VERSION_1))
    assert apply.tone_curves(ticket)["K"][[0, 26214, 45875, 65535]].tolist() == pytest.approx(
        [0, 16384, 32768, 65535], abs=1
    )
    expected = np.array([[0.05, 0.1, 0.05], [0.1, 0.4, 0.1], [0.05, 0.1, 0.05]])
    assert kernel_of(ticket, "K").at(Resolution(600, 300)) == pytest.approx(expected)
    assert apply.tone_curves(Ticket(calibration=str(VERSION_1), linearise=False)) == {}


def test_a_job_unlike_the_calibration_is_warned():
    assert apply.mismatches(Ticket(calibration=str(VERSION_1))) == []
    warnings = [notice.text for notice in apply.mismatches(Ticket(calibration=str(VERSION_1), dpi=300, inks="CMYK"))]
    assert len(warnings) == 4 and "no tone curve for C" in warnings[0] and "measured with dpi 600;" in warnings[3]


@pytest.mark.parametrize(
    "table",
    [
        "Input,Output\n0,0\n25,40\n50,70\n75,90\n100,100",
        "Output,Input\n0,100\n10,75\n30,50\n60,25\n100,0",
        "Input;Output\n0;0\n0,25;0,4\n0,5;0,7\n0,75;0,9\n1;1",
        "Input,Output\n0,40\n63.75,60\n127.5,100\n191.25,160\n255,240",
        "Input,Output\n0,255\n63.75,229.5\n127.5,178.5\n191.25,102\n255,0",
        "Input,Output\n0,0\n25,40\n50,69\n50,71\n75,90\n100,100",
    ],
)
def test_a_table_in_either_direction(tmp_path, table):
    curve = apply.tone_curves(ticket_with(tmp_path, table))["*"].astype(int)
    assert curve[[0, 26214, 45875, 58982, 65535]] == pytest.approx([0, 16384, 32768, 49151, 65535], abs=3)


def test_a_table_of_several_inks_and_of_8_bit_ink_amounts(tmp_path):
    rows = "".join(f"{ink},0,0\n{ink},50,{half}\n{ink},100,100\n" for ink, half in (("Cyan", 60), ("gold", 75)))
    curves = apply.tone_curves(ticket_with(tmp_path, "Ink,Input,Output\n" + rows, inks="CMYK,Gold"))
    assert (int(curves["C"][39321]), int(curves["Gold"][49151])) == pytest.approx((32768, 32768), abs=3)
    tones = parse_measurements("Input,Output\n0,0\n127.5,70\n255,100", "t.csv", inputs="ink")
    assert gain_at_half(tones["*"]) == pytest.approx(20)


def test_a_file_is_cached_by_its_content(tmp_path):
    for half in (60, 80):
        curve = apply.tone_curves(ticket_with(tmp_path, f"Input,Output\n0,0\n50,{half}\n100,100"))["*"]
        assert int(curve[round(half * 655.35)]) == pytest.approx(32768, abs=3)


@given(st.floats(0.3, 3), st.lists(st.floats(-4, 4), min_size=21, max_size=21))
def test_noisy_readings_give_a_monotone_curve(power, noise):
    amounts = np.linspace(0, 100, 21)
    tone = fit_tone(amounts, 100 * (amounts / 100) ** power + noise, scale="area")
    curve = apply.linearising_curve(tuple(tone.response)).astype(int)
    assert (curve[0], curve[-1]) == (0, 65535) and (np.diff(curve) >= 0).all()


def cgats(fields, reading):
    rows = ['"over print" 50 50 0 0 ' + reading(0.1)]
    for tint, area in AREAS.items():
        rows += [
            f"k{tint} 0 0 0 {tint} {reading(0.8 - 0.76 * area)}",
            f"c{tint} {tint} 0 0 0 {reading(0.8 - 0.005 * tint)}",
        ]
    head = f'CGATS.17\nDESCRIPTOR "a # b"\nBEGIN_DATA_FORMAT\nSAMPLE_NAME CMYK_C CMYK_M CMYK_Y CMYK_K\n{fields}\n'
    return head + "END_DATA_FORMAT\n# patches\nBEGIN_DATA\n" + "\n".join(rows) + "\nEND_DATA\n"


@pytest.mark.parametrize(
    ("fields", "reading"),
    [
        ("D_RED D_VIS", lambda light: f"{-np.log10(light)} " * 2),
        ("XYZ_X XYZ_Y XYZ_Z", lambda light: f"{96 * light} {100 * light} {82 * light}"),
        ("LAB_L LAB_A LAB_B", lambda light: f"{116 * light ** (1 / 3) - 16} 0 0".replace(".", ",")),
        ("SPECTRAL_NM_500 SPECTRAL_NM_600", lambda light: f"{light}\t{light}"),
    ],
)
def test_cgats_gives_murray_davies_areas(fields, reading):
    tones = parse_measurements(cgats(fields, reading), "wedge.txt", scale="area")
    assert {ink: gain_at_half(tone) for ink, tone in tones.items()} == pytest.approx({"C": 0, "K": 20}, abs=0.01)


def _profile(**changes):
    return json.dumps(json.loads(VERSION_1.read_text()) | changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        ("Input,Output\n0,0\n100,100", "at least one tint"),
        ("Input,Output\n0,0\n50,70\n90,100", "line 4: Input runs from 0 to 90"),
        ("Input,Output\n0,5\n50,5\n100,5", "nearly the same as the paper"),
        ("Input,Output\n0,0\n30,90\n60,20\n100,100", "do not run one way"),
        ("Input,Output\n0,0\n50,nan\n100,100", "line 3: Output"),
        (cgats("D_VIS", lambda light: "1 2"), "7 values for 6 fields"),
        (cgats("MASS", str), "no readings"),
        (cgats("D_VIS", str).removesuffix("END_DATA\n"), "END_DATA"),
        ('{"dpi": 600}', "not a calibration profile"),
        (_profile(version=2), "version 2 is not known"),
        (_profile(tones={"K": {"scale": "area", "response": [0, 80, 60, 100]}}), "must rise"),
        (_profile(spreads={"K": {"dpi": [600, 600], "kernel": [[1], [1, 2]]}}), "one length"),
    ],
)
def test_a_bad_calibration_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(TicketError, match=message):
        apply.check(ticket_with(tmp_path, text))


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_kernel_is_never_unpickled(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[_Trap(tmp_path / "sprung")]], object))
    (tmp_path / "plain.npy").write_bytes(pickle.dumps(_Trap(tmp_path / "sprung")))
    for name in ("objects.npy", "plain.npy"):
        with pytest.raises(TicketError, match=r"numpy\.save"):
            apply.check(Ticket(spread_kernel=str(tmp_path / name), spread_kernel_dpi=1200))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    "values", [np.zeros((3, 3)), np.ones(5), np.ones((600, 3)), np.full((3, 3), np.nan), np.array([[-1, 3, -1]])]
)
def test_arrays_that_are_no_spread(tmp_path, values):
    np.save(tmp_path / "kernel.npy", values)
    with pytest.raises(TicketError, match=r"kernel\.npy"):
        apply.check(Ticket(spread_kernel=str(tmp_path / "kernel.npy"), spread_kernel_dpi=1200))


@pytest.mark.parametrize("dpi", [(1200, 1200), (600, 2400), (720, 500)])
@pytest.mark.parametrize("side", [35, 34])
def test_a_kernel_keeps_its_physical_size_on_each_axis(tmp_path, dpi, side):
    y, x = np.indices((side, side)) - (side - 1) / 2
    np.save(tmp_path / "kernel.npy", np.asfortranarray(200 * np.exp(-(x**2 / 32 + y**2 / 18))).astype(">f4"))
    ticket = Ticket(spread_kernel=str(tmp_path / "kernel.npy"), spread_kernel_dpi=1200)
    values = kernel_of(ticket, "K").at(Resolution(*dpi))
    assert values.sum() == pytest.approx(1) and all(length % 2 for length in values.shape)
    for axis, sigma in ((0, 4), (1, 3)):
        line = values.sum(axis=axis)
        places = (np.arange(len(line)) - len(line) // 2) * 1200 / dpi[axis]
        assert line @ places == pytest.approx(0, abs=1e-6)
        assert np.sqrt(line @ places**2) == pytest.approx(sigma, rel=0.03)


def test_a_gaussian_has_the_width_asked_for():
    assert SpreadKernel.gaussian(0.1, 0.3).widths_mm() == pytest.approx((0.1, 0.3), rel=0.005)
    assert SpreadKernel.gaussian(0, 0).at(Resolution(600, 600)).tolist() == [[1]]
    with pytest.raises(TicketError, match="reaches more than"):
        apply.check(Ticket(spread_width="10cm", simulate=True))


def test_a_ticket_without_calibration_loads_nothing_heavy():
    script = (
        "import sys; from rip_workers.press import apply; from rip_workers.ticket import Ticket; t = Ticket();"
        "apply.check(t), apply.tone_curves(t), apply.halo_rows(t), apply.mismatches(t);"
        "print({'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
