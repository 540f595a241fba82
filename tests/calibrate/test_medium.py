"""A new medium: its pages go through the ticket, and their readings give a profile, a model or a verdict."""

import json
import re
import subprocess

import numpy as np
import pytest
import tifffile

from rip_workers import Ticket, run
from rip_workers.base.errors import InputError, ServiceError, TicketError
from tests.calibrate.press import Press, encode, scan
from tests.calibrate.test_commands import rip
from tests.inks import presses
from tests.inks.test_named_colours import cmyk_values, cxf, lab_values
from tests.layout.helpers import Made, write

TONES = ("--bits", 8, "--screen", "threshold", "--dpi", 50, "--compression", "none")
CMYK_FIELDS, LAB_FIELDS = "CMYK_C CMYK_M CMYK_Y CMYK_K", "LAB_L LAB_A LAB_B"
RISO = {"Yellow": (0.95, 0.8, 0.05), "Pink": (0.9, 0.12, 0.45), "Blue": (0.05, 0.22, 0.55)}
RISO_INKS = "Yellow=#ffe800,Pink=#ff48b0,Blue=#0078bf"


def plates(folder, stem, inks):
    return {ink: tifffile.imread(folder / f"{stem}_p0001_{ink}.tif") for ink in inks}


def listed(path):
    rows = path.read_text().split("BEGIN_DATA\n")[1].splitlines()[:-1]
    return [row.split()[1] for row in rows], np.array([row.split()[2:] for row in rows], float)


def at_patches(plane, count):
    """Returns the middle of each patch: 21 to a row, 6 cells wide, from cell 6, 12 of a page of 136."""
    row, column = np.divmod(np.arange(count), 21)
    cell = plane.shape[1] / 136
    return plane[((15 + 6 * row) * cell).astype(int), ((9 + 6 * column) * cell).astype(int)]


def on_plates(folder, stem, inks, count):
    return np.array([at_patches(plate, count) for plate in plates(folder, stem, inks).values()]).T / 2.55


@pytest.mark.parametrize(
    ("flags", "inks"),
    [
        (("--inks", "CMYK", "--stretch", "--trap", "1mm"), "CMYK"),
        (
            ("--separate", "Cyan=cyan,Black=black,金=gold", "--white", "alpha", "--garment", "black"),
            ("Cyan", "Black", "金"),
        ),
        (("--separate", ",".join(f"I{at}=#{30 * at:02x}4080" for at in range(8))), [f"I{at}" for at in range(8)]),
    ],
)
def test_the_chart_s_plates_hold_its_listed_patches_within_the_limit(tmp_path, flags, inks):
    rip("chart", "-o", tmp_path, *flags, "--total-ink-limit", 250, *TONES)
    _, amounts = listed(tmp_path / "chart.txt")
    assert on_plates(tmp_path, "chart", inks, len(amounts)) == pytest.approx(amounts, abs=0.5)
    assert 245 <= amounts.sum(axis=1).max() <= 250 and len(np.unique(amounts, axis=0)) > 0.9 * len(amounts) > 180
    assert "--white" not in flags or plates(tmp_path, "chart", ["White"])["White"].min() == 255


def test_the_chart_goes_through_the_tone_curve_and_the_limits_page_through_no_limit(tmp_path):
    (tmp_path / "tone.csv").write_text("Input,Output\n0,0\n30,50\n60,82\n100,100\n")
    flags = ("--inks", "CMYK", "--calibration", tmp_path / "tone.csv", "--ink-limit", "C=80", "--total-ink-limit", 200)
    rip("chart", "-o", tmp_path, *flags, *TONES)
    _, amounts = listed(tmp_path / "chart.txt")
    printed = on_plates(tmp_path, "chart", "CMYK", len(amounts))
    assert printed[(amounts == (0, 50, 0, 0)).all(axis=1)][0] == pytest.approx([0, 30, 0, 0], abs=1)
    assert (
        printed[:, 0].max() == pytest.approx(80, abs=0.5)
        and printed.sum(axis=1).max() <= 201 < amounts.sum(axis=1).max()
    )
    assert "--total-ink-limit" in rip("limits", "-o", tmp_path, *flags, *TONES)
    page = np.dstack([*plates(tmp_path, "limits", "CMYK").values()]).astype(int)
    cyan = np.unique(page[~page[..., 1:].any(axis=2), 0])
    assert np.rint(cyan / 2.55).tolist() == [0, *range(45, 101, 5)] and page.sum(axis=2).max() == 4 * 255


def test_the_spot_chart_has_the_recipe_among_its_neighbours(tmp_path):
    (tmp_path / "spots.csv").write_text("Name,C,M,Y,K\nBrand Red,0,98,80,10\n")
    said = rip("spot", "brand red", "-o", tmp_path, "--inks", "CMYK", "--spot-colours", tmp_path / "spots.csv", *TONES)
    page = np.rint(np.dstack([*plates(tmp_path, "spot", "CMYK").values()]) / 2.55).reshape(-1, 4)
    found = {*map(tuple, np.unique(page[page[:, 1] > 0], axis=0).astype(int).tolist())}
    assert found == {(0, m, y, k) for m in range(82, 99, 4) for y in range(72, 89, 4) for k in (6, 10, 14)}
    text = subprocess.run(["pdftotext", tmp_path / "spot.pdf", "-"], capture_output=True, text=True, check=True).stdout
    assert {*re.findall(r"\d+ / \d+ / \d+ / \d+", text)} == {" / ".join(map(str, recipe)) for recipe in found}
    assert "C=0 M=98 Y=80 K=10" in said
    with pytest.raises(TicketError, match="did you mean 'Brand Red'"):
        rip("spot", "Brand Rod", "-o", tmp_path, "--inks", "CMYK", "--spot-colours", tmp_path / "spots.csv")


@pytest.mark.slow
def test_a_profile_from_400_patches_predicts_the_others_and_keeps_our_limit(tmp_path):
    amounts, lab = presses.measured("FOGRA39L")
    chosen, others = presses.split(amounts, 400)
    read = lab[chosen].copy()
    read[[40, 41]] = read[[41, 40]]
    objects = [("Target", f"Target{at}", cmyk_values(*row)) for at, row in enumerate(amounts[chosen], 1)]
    objects += [("M0_Measurement", f"Patch{at}", lab_values(*row)) for at, row in enumerate(read, 1)]
    (tmp_path / "chart.mxf").write_text(cxf(*objects))
    said = rip("colour", tmp_path / "chart.mxf", "-o", tmp_path, "--total-ink-limit", 240)
    assert "left out: Patch41, Patch42;" in said and "from 398 patches" in said
    errors = presses.differences(presses.printed(tmp_path / "profile.icc", amounts[others], "a"), lab[others])
    reported = float(re.search(r"missed by ([\d.]+)", said)[1])
    assert errors.mean() <= 0.8 and reported == pytest.approx(errors.mean(), abs=0.2)
    dark = write(tmp_path / "dark.png", np.random.default_rng(1).integers(0, 60, (30, 30, 3)))
    made = Made(dark, tmp_path / "out", inks="CMYK", bits=8, output_profile=str(tmp_path / "profile.icc"))
    assert 200 < sum(made.plate(ink) / 2.55 for ink in "CMYK").max() <= 245


@pytest.mark.slow
def test_a_scanned_chart_makes_a_virtual_press_print_truer_and_its_strip_shows_drift(tmp_path):
    press, ticket = (
        Press(dpi=(100, 100), radius=0.7, blur_mm=(0.25, 0.25), inks=RISO),
        ("--separate", RISO_INKS, "--dpi", 100),
    )

    def printed(folder, stem, on=press):
        return on.print({ink: plate > 0 for ink, plate in plates(folder, stem, RISO).items()})

    rip("chart", "-o", tmp_path, *ticket)
    chart = scan(printed(tmp_path, "chart"), press.fine_dpi, tmp_path / "chart.png", dpi=120, angle=183, shade=0.1)
    assert "a model of Yellow, Pink, Blue from" in rip("colour", chart, "-o", tmp_path, *ticket)
    wanted, errors = np.array([(200, 150, 140), (120, 140, 170), (150, 170, 120), (230, 190, 120), (130, 110, 130)]), []
    source = write(tmp_path / "a.png", wanted[None].repeat(150, axis=0).repeat(150, axis=1))
    for keys in ({}, {"calibration": str(tmp_path / "profile.json")}):
        run(source, tmp_path / "out", Ticket(separate=RISO_INKS, separate_as="tones", dpi=100, **keys), stem="a")
        light = [
            part[20:-20, 20:-20].mean(axis=(0, 1)) for part in np.array_split(printed(tmp_path / "out", "a"), 5, 1)
        ]
        seen = presses.lab_of(255 * encode(np.array(light) / press.paper))
        errors.append(presses.differences(seen, presses.lab_of(wanted)).mean())
    assert errors[1] < 2.5 and errors[0] > 2 * errors[1]

    rip("strip", "-o", tmp_path, *ticket)
    weak = Press(dpi=(100, 100), radius=0.7, blur_mm=(0.25, 0.25), inks=RISO | {"Pink": (0.92, 0.25, 0.55)})
    for machine, verdict in ((press, "has not drifted"), (weak, "has drifted.*in patch .*Pink")):
        strip = scan(
            printed(tmp_path, "strip", machine), press.fine_dpi, tmp_path / "strip.png", dpi=120, shade=0.1, dust=9
        )
        assert re.search(verdict, rip("drift", strip, "--calibration", tmp_path / "profile.json", *ticket), re.DOTALL)
    with pytest.raises(InputError, match="rip calibrate colour"):
        rip("tone", strip, "-o", tmp_path / "other")
    with pytest.raises(InputError, match="the chart has other inks"):
        rip("colour", strip, "-o", tmp_path / "other", "--separate", "A=red,B=blue,C=gold")


def test_readings_without_amounts_are_matched_to_the_chart_and_the_tone_curve_is_kept(tmp_path):
    ticket = ("--separate", "Pink=#ff48b0,Blue=#0078bf", "--total-ink-limit", 170)
    (tmp_path / "tone.csv").write_text("Input,Output\n0,0\n50,50\n100,100\n")
    rip("tone", tmp_path / "tone.csv", "-o", tmp_path)
    rip("chart", "-o", tmp_path, *ticket, *TONES)
    pink, blue = listed(tmp_path / "chart.txt")[1].T[..., None] / 100
    lab = presses.lab_of(240 * (1 - pink * (0.1, 0.6, 0.3)) * (1 - blue * (0.8, 0.5, 0.2)))
    (read := tmp_path / "read.txt").write_text(presses.cgats(LAB_FIELDS, lab))
    assert "--separate Pink,Blue" in rip("colour", read, "-o", tmp_path, *ticket)
    profile = json.loads((tmp_path / "profile.json").read_text())
    assert profile["colour"]["mean_error"] < 0.3 and list(profile["tones"]) == ["*"]
    source, keys = write(tmp_path / "a.png", np.full((9, 9, 3), 200)), {"calibration": str(tmp_path / "profile.json")}
    made = Made(source, tmp_path / "out", separate="Blue,Pink", total_ink_limit=200, **keys)
    assert (
        made.report["pages"][0]["inks"][0]["colour"] in ("#3380cc", "#337fcc")
        and "another total_ink_limit" in made.warnings
    )
    assert "measured with other inks" in Made(source, tmp_path / "out", separate="Pink,Gold=gold", **keys).warnings
    read.write_text(presses.cgats(LAB_FIELDS, np.random.default_rng(1).permutation(lab)))
    with pytest.raises(InputError, match="read in their order"):
        rip("colour", read, "-o", tmp_path, *ticket)


@pytest.mark.parametrize(
    ("fields", "columns", "words"),
    [
        (f"RGB_R RGB_G RGB_B {LAB_FIELDS}", np.ones((9, 6)), "RGB chart"),
        (CMYK_FIELDS, np.ones((9, 4)), "has no colours"),
        (LAB_FIELDS, np.ones((9, 3)), "9 patches where the chart for C, M, Y, K has 420"),
        (f"{CMYK_FIELDS} {LAB_FIELDS}", np.full((9, 7), 60), "no patch is bare"),
        (f"{CMYK_FIELDS} {LAB_FIELDS}", np.c_[100 * np.eye(5)[:, 1:], np.ones((5, 3))], "60 patches or more"),
        (f"2CLR_1 2CLR_2 {LAB_FIELDS}", np.c_[255 * np.eye(3)[:, 1:], np.ones((3, 3))], "in percent"),
        (f"2CLR_1 2CLR_2 {LAB_FIELDS}", np.c_[100 * np.eye(2), np.ones((2, 3))] * (0, 1, 1, 1, 1), "much of Ink 1"),
    ],
)
def test_measurements_that_cannot_do_are_refused_and_nothing_is_written(tmp_path, fields, columns, words):
    (tmp_path / "read.txt").write_text(presses.cgats(fields, columns))
    with pytest.raises((TicketError, InputError), match=words):
        rip("colour", tmp_path / "read.txt", "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_without_argyll_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    amounts, lab = presses.measured("TR002")
    chosen = presses.split(amounts, 70)[0]
    (tmp_path / "read.txt").write_text(presses.cgats(f"{CMYK_FIELDS} {LAB_FIELDS}", amounts[chosen], lab[chosen]))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ServiceError, match="apt install argyll"):
        rip("colour", tmp_path / "read.txt", "-o", tmp_path)


def test_the_wedge_of_own_inks_is_marked_in_the_darkest_and_read_under_their_names(tmp_path):
    ticket = ("--separate", "Yellow=#ffe800,K=#0078bf", "--dpi", 100)
    rip("targets", "-o", tmp_path, *ticket)
    wedge = {ink: plate > 0 for ink, plate in plates(tmp_path, "wedge", ("Yellow", "K")).items()}
    assert wedge["K"][:40].any() and not wedge["Yellow"][:40].any()
    inks = {"Yellow": RISO["Yellow"], "K": RISO["Blue"]}
    yellow, blue = (Press(dpi=(100, 100), radius=radius, inks=inks) for radius in (0.9, 0))
    light = (
        yellow.print({"Yellow": wedge["Yellow"]})
        * blue.print({"Yellow": wedge["K"] & False, "K": wedge["K"]})
        / blue.paper
    )
    said = rip("tone", scan(light, blue.fine_dpi, tmp_path / "wedge.png", dpi=120), "-o", tmp_path, *ticket)
    halves = dict(re.findall(r"(\w+): 50% prints as ([\d.]+)", said))
    assert float(halves["Yellow"]) > 70 > 45 > float(halves["K"])
