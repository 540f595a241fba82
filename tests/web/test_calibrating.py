"""The page Calibration shows a printer's whole profile, and saves exactly that."""

import json
import zipfile

import pytest
from PIL import Image
from playwright.sync_api import expect

from rip_workers import Ticket
from rip_workers.calibrate.targets.write import write_targets
from tests.calibrate.press import Press, scan
from tests.relief.jobs import EXAMPLE
from tests.relief.test_calibration import SKEWED, photograph
from tests.web.using import api, downloaded, field, open_form, press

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
