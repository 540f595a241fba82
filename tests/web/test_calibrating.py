"""The page Calibration shows a printer's whole profile, and saves exactly that."""

import json
import zipfile

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from rip_workers import Ticket
from rip_workers.calibrate.targets.write import write_targets
from tests.calibrate.press import Press, scan
from tests.calibrate.test_medium import listed
from tests.inks import presses
from tests.layout.helpers import write
from tests.relief.jobs import EXAMPLE
from tests.relief.test_calibration import SKEWED, photograph
from tests.web.using import api, downloaded, drawn, field, newest, open_done_job, open_form, press

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    """Of the targets for 300 dpi, and of a colour wedge for 100 dpi in grey."""
    folder, colour = tmp_path_factory.mktemp("black"), tmp_path_factory.mktemp("colour")
    write_targets(Ticket(dpi=300), folder)
    write_targets(Ticket(dpi=100, inks="CMYK"), colour)
    black, coarse = Press(), Press(dpi=(100, 100))
    scan(black.target(folder, "wedge"), black.fine_dpi, folder / "wedge.png", dpi=150)
    scan(black.target(folder, "dots"), black.fine_dpi, folder / "dots.png", dpi=600)
    Image.open(scan(coarse.target(colour, "wedge"), coarse.fine_dpi, colour / "a.png", dpi=150)).convert("L").save(
        folder / "grey.png"
    )
    (folder / "table.csv").write_text("Input,Output\n0,0\n25,40\n50,70\n75,90\n100,100\n")
    return folder


def measure(page, path, outcome="save it"):
    field(page, "Scan").set_input_files(path)
    with page.expect_response("**/calibration/scan?*"):
        press(page, "Measure")
    expect(page.locator("#measure-message")).to_contain_text(outcome)


def parts(page):
    return page.locator("#results strong")


def save(page, name):
    """Presses Save, and returns the inks of the tones and of the spreads in the stored file."""
    with page.expect_response(lambda answer: answer.request.method == "PATCH"):
        press(page, "Save")
    expect(page.locator("#save-message")).to_contain_text("Saved")
    profile = page.request.get(f"/api/v1/profiles/{name}").json()
    return [[*profile.get(group, ())] for group in ("tones", "spreads")]


def test_what_is_saved_is_what_is_shown_on_every_visit(page, shop, scans):
    shop.save_printer("Film", "", {"dpi": 300})
    open_form(page, "/calibration?printer=Film")
    measure(page, scans / "wedge.png")
    expect(parts(page)).to_have_text(["Tone of K"])
    measure(page, scans / "table.csv")
    expect(parts(page)).to_have_text(["Tone of every ink"])
    assert save(page, "Film") == [["*"], []]
    open_form(page, "/calibration?printer=Film")
    measure(page, scans / "dots.png")
    expect(parts(page)).to_have_text(["Tone of every ink", "Spread of K"])
    assert save(page, "Film") == [["*"], ["K"]]
    press(page, "Discard: Tone of every ink")
    assert save(page, "Film") == [[], ["K"]]
    press(page, "Discard: Spread of K")
    press(page, "Save")
    expect(page.locator("#save-message")).to_contain_text("Film no longer uses it")
    assert api(page, "GET", "printers/Film")["ticket"] == {"dpi": 300}


def test_another_printer_gets_nothing_of_the_first(page, shop, scans):
    shop.save_profile("old", scans / "table.csv")
    shop.save_printer("One", "", {"dpi": 300})
    shop.save_printer("Two", "", {"dpi": 300, "calibration": "stored:old"})
    open_form(page, "/calibration?printer=One")
    measure(page, scans / "wedge.png")
    field(page, "Name").fill("first")
    field(page, "Resolution (dpi)").fill("600")
    field(page, "Printer").select_option("Two")
    expect(parts(page)).to_have_text(["Tone of every ink"])
    for label, value in (("Name", "old"), ("Scan", ""), ("Resolution (dpi)", "300")):
        expect(field(page, label)).to_have_value(value)
    field(page, "Printer").select_option("One")
    expect(parts(page)).to_have_text(["Tone of K"])
    assert save(page, "first") == [["K"], []]
    assert page.request.get("/api/v1/profiles/old").text() == (scans / "table.csv").read_text()


@pytest.mark.parametrize(
    ("keys", "name", "cause"),
    [
        ({"dpi": 600}, "wedge.png", "not made for the printer Press: it has “Resolution (dpi)” 300, not 600"),
        ({"dpi": 100, "inks": "CMYK"}, "grey.png", "the scan is grey; scan it in colour"),
        ({"dpi": 300}, "wedge_p0001_K.tif", "the target's own file"),
    ],
)
def test_a_wrong_scan_is_refused(page, shop, scans, keys, name, cause):
    shop.save_printer("Press", "", keys)
    open_form(page, "/calibration?printer=Press")
    measure(page, scans / name, cause)
    expect(parts(page)).to_have_count(0)
    expect(page.locator("#save-profile")).to_be_disabled()


def test_a_3d_printer_with_its_own_filaments_is_calibrated_twice(page, shop, tmp_path):
    shop.save_profile("spools", EXAMPLE)
    shop.save_printer("XL", "", {"format": "3mf", "filaments": "stored:spools", "stack_layers": 2})
    for visit in ("first", "second"):
        open_form(page, "/calibration?printer=XL")
        zipfile.ZipFile(downloaded(page, lambda: press(page, "Download targets"))).extractall(tmp_path / visit)
        grid = [tmp_path / visit / name for name in ("stacks_p0001_preview.png", "stacks_key.json")]
        measure(page, grid[0], "the grid's own preview")
        measure(page, photograph(grid, tmp_path / visit / "photo.jpg", SKEWED))
        save(page, "XL")
        ticket = shop.check_ticket({"printer": "XL"})
        assert (ticket["stack_palette"], ticket["filaments"]) == ("stored:XL", None)
        assert api(page, "GET", "profiles/XL")["filaments"] == json.loads(grid[1].read_text())["filaments"]


def test_a_new_medium_goes_from_its_limits_to_its_colours_and_its_drift(page, served, shop, tmp_path):
    shop.save_printer("Riso", "", {"separate": "Pink=#ff48b0,Blue=#0078bf", "dpi": 50})

    def measurements(name, form, darker=0):
        text = downloaded(page, lambda: press(page.locator(form), "Download its list of patches"))
        pink, blue = listed(text)[1].T[..., None] / 100
        lab = presses.lab_of(240 * (1 - pink * (0.1, 0.6, 0.3)) * (1 - blue * (0.8, 0.5, 0.2))) - (darker, 0, 0)
        (tmp_path / name).write_text(presses.cgats("LAB_L LAB_A LAB_B", lab))
        return tmp_path / name

    page.goto("/calibration")
    page.get_by_role("link", name="A new medium").click()
    expect(page.locator("#printer-message")).to_have_text("Its inks are Pink,Blue.")
    field(page, "Most of all together (%)").fill("lots")
    press(page, "Save the limits")
    expect(page.locator("#limits [role=status]")).to_contain_text("“Total ink limit (%)”")
    field(page, "Most of all together (%)").fill("160")
    press(page, "Save the limits")
    expect(page.locator("#limits [role=status]")).to_contain_text("Saved")
    press(page, "Print the chart")
    expect(page.locator("#colour [role=status]")).to_contain_text("It is job")
    assert served.ended(newest(shop)["id"])["state"] == "done"
    field(page, "Measurements or scan of the chart").set_input_files(measurements("chart.txt", "#colour"))
    press(page, "Read the chart")
    expect(page.locator("#findings")).to_contain_text("A model of Pink, Blue from 105 patches")
    press(page, "Use it for this printer")
    expect(page.locator("#tone-message")).to_contain_text("Riso colours")
    assert api(page, "GET", "printers/Riso")["ticket"]["total_ink_limit"] == "160"
    for darker, verdict in ((0, "has not drifted"), (4, "has drifted")):
        field(page, "Measurements or scan of the strip").set_input_files(measurements("strip.txt", "#drift", darker))
        press(page, "Read the strip")
        expect(page.locator("#drift [role=status]")).to_contain_text(verdict)

    source = write(tmp_path / "a.png", np.full((40, 40, 3), (153, 109, 180)))
    job_id = open_done_job(page, served, source, {"printer": "Riso", "separate_as": "tones", "bits": 8, "width": "5cm"})
    assert api(page, "GET", f"jobs/{job_id}/files/a_report.json")["separation"]["model_from"] == "measurements"
    picture = drawn(page)
    assert picture[len(picture) // 2, picture.shape[1] // 2] == pytest.approx([153, 109, 180], abs=4)
