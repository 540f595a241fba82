"""Epson data, read back by following the head, against the plates that the same ticket gives as TIFF."""

# ruff: noqa: F811
import dataclasses
import io
import json
import os
import signal

import numpy as np
import psutil
import pytest
import tifffile
from PIL import Image

from rip_workers import RipError, Ticket, TicketError, run
from rip_workers.base.packing import pack
from rip_workers.drivers.gutenprint import child, models
from rip_workers.encode.epson import EpsonWriter
from tests.cli.test_run import rip
from tests.deliver.serving import idle  # noqa: F401
from tests.layout.helpers import Made, block, write
from tests.raster.artwork import document, spot, with_resources
from tests.support.artwork import write_pdf
from tests.support.escp2 import COLOURS, read_escp2

SECOND_ROW = 64  # added to a colour's number by a head that has two rows of nozzles for it


def cropped(plate):
    rows, columns = (np.flatnonzero(plate.any(axis=axis)) for axis in (1, 0))
    return plate[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], (columns[0], rows[0])


def as_plates(source, folder, ticket):
    """Returns each page's plates, from the same keys with the format TIFF."""
    keys = {key: value for key, value in ticket.as_json().items() if key not in ("model", "channels", "format")}
    report = run(source, folder / "tiff", Ticket(**keys | {"band_rows": 1000}))
    return [
        {ink["ink"]: tifffile.imread(folder / "tiff" / ink["file"]) for ink in page["inks"]} for page in report["pages"]
    ]


def printed(source, folder, ticket):
    run(source, folder / "prn", ticket)
    return read_escp2((folder / "prn" / f"{source.stem}.prn").read_bytes())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "inks", "dpi", "band_rows"),
    [
        ("l1800", "CcMmYK", "1440x720", 7),
        ("l1800", "CcMmYK", "720", 64),
        ("l1300", "CMYK", "720x360", 1),
        ("l1300", "CMYK", "1440x720", 333),
        ("r3000", "CcMmYK", "720", 50),
        ("r3000", "CcMmYK", "2880x1440", 4096),
        ("4880", "CcMmYK", "720", 129),
        ("4880", "CcMmYK", "1440x720", 16),
        ("r2000", "CMYK", "720", 31),
        ("r2000", "CMYK", "1440x720", 200),
        ("1520", "CMYK", "360", 9),
        ("1520", "CMYK", "720", 100),
    ],
)
def test_the_head_gets_the_plates_own_drops(tmp_path, model, inks, dpi, band_rows):
    name = next(name for name in models.inkjets() if name in (f"escp2-{model}", f"escp2-pro{model}"))
    source = write_pdf(tmp_path / "a.pdf", [(60, 40), (45, 70)])
    ticket = Ticket(format="epson", model=name, inks=inks, dpi=dpi, band_rows=band_rows, preview=False)
    codes = np.array([0, *models.find(name).modes[ticket.dpi].drops])
    pages, plates = printed(source, tmp_path, ticket), as_plates(source, tmp_path, ticket)
    colours = COLOURS | ({"K": SECOND_ROW} if model in ("l1300", "r2000") else {})  # these have two blacks
    assert len(pages) == len(plates) == 2
    for page, wanted in zip(pages, plates, strict=True):
        shifts = set()
        for ink, plate in wanted.items():
            if plate.any():
                drops, place = page.drops(colours[ink], tuple(map(int, ticket.dpi)))
                own, corner = cropped(codes[plate.astype(int)])
                assert np.array_equal(drops, own)
                shifts.add(place[0] - corner[0])
        assert len(page.rows) == sum(plate.any() for plate in wanted.values()) >= 4 and len(shifts) == 1


def mechanisms():
    """Returns one model of each kind, and all whose driver is spelt otherwise. The others have the same data."""
    return list(
        {
            repr((model[3:], model.name == model.driver or model.name)): model for model in models.inkjets().values()
        }.values()
    )


@pytest.mark.slow
@pytest.mark.parametrize("share", range(3))
def test_every_listed_model_prints_a_small_page(share):
    assert len(models.inkjets()) > 500
    for model in mechanisms()[share::3]:
        ticket = Ticket(format="epson", model=model.name, channels="*=K")
        codes, dpi = np.array([0, *model.modes[ticket.dpi].drops]), tuple(map(int, ticket.dpi))
        dots = np.random.default_rng(0).integers(0, len(codes), (37, 141), np.uint8)
        dots[0, 0] = dots[-1, -1] = 1
        shape, file = dataclasses.replace(ticket.plate_shape(141, 37), lacks_edges=True), io.BytesIO()
        writer = EpsonWriter(file, shape, ticket, ["K"])
        writer.add(pack(dots, ticket.bits))
        writer.finish()
        writer.close()
        (page,) = read_escp2(file.getvalue())
        if len(page.rows) == 2 * len(model.channels):
            for colour in [colour for colour in page.rows if colour & SECOND_ROW]:
                first, second = page.rows[colour ^ SECOND_ROW], page.rows.pop(colour)
                lag = min(y for y, *_ in first) - min(y for y, *_ in second)  # of the second row behind the first
                first += [(y + lag, *rest) for y, *rest in second]
        assert len(page.rows) == len(model.channels), model.name
        assert all(np.array_equal(page.drops(colour, dpi)[0], codes[dots]) for colour in page.rows), model.name


def test_a_transfer_has_its_white_in_both_light_channels(tmp_path):
    source, ticket = write(tmp_path / "a.png", block(120, 60, border=10)), Ticket(preset="epson-dtf", preview=False)
    ((page,), (plates,)) = printed(source, tmp_path, ticket), as_plates(source, tmp_path, ticket)
    for channel in ("LC", "LM"):
        assert np.array_equal(page.drops(COLOURS[channel], (1440, 720))[0], cropped(plates["White"])[0])


def test_a_film_has_the_same_small_drops_in_every_channel(tmp_path):
    (page,) = printed(write(tmp_path / "a.png", block(60, 30)), tmp_path, Ticket(preset="epson-film"))
    drops = [page.drops(colour, (1440, 720))[0] for colour in page.rows]
    assert len(drops) == 6 and all(np.array_equal(each, drops[0]) for each in drops) and drops[0].max() == 1


@pytest.mark.parametrize("keys", [{}, {"total_ink_limit": 300}, {"marks": "summa"}])
def test_a_solid_gets_the_drivers_amount_of_ink_and_looks_solid(tmp_path, keys):
    source = write(tmp_path / "a.pdf", document("0 0 0 1 k 0 0 40 20 re f"))
    ticket = Ticket(format="epson", model="l1800", inks="CMYK", **keys)
    mode = models.find("escp2-l1800").modes[ticket.dpi]
    ((plates),) = as_plates(source, tmp_path, ticket)
    ink = np.array([0, *mode.drops.values()])[cropped(plates["K"])[0]]
    assert mode.solid < 0.5 and ink[10:70, 10:160].mean() == pytest.approx(mode.solid, abs=0.02)
    assert np.percentile(Image.open(tmp_path / "tiff" / "a_p0001_preview.png").convert("L"), 0.1) < 70


def test_a_sheet_keeps_its_size_and_the_drivers_margins(tmp_path):
    source = write(tmp_path / "a.png", block(3000, 3000))
    ticket = Ticket(format="epson", model="l1800", dpi="720x360", media="4x6in", copies=2, preview=False)
    pages = printed(source, tmp_path, ticket)
    left, _, right, _ = models.find("escp2-l1800").modes[ticket.dpi].sheet_margins
    assert [page.paper[0] for page in pages] == [4, 4]
    assert pages[0].drops(0, (720, 360))[0].shape[1] == pytest.approx(2880 - 10 * (left + right), abs=2)


@pytest.mark.parametrize(
    ("keys", "key", "message"),
    [
        ({"model": ""}, "model", "is needed"),
        ({"model": "l1801"}, "model", "did you mean 'escp2-l1800'"),
        ({"model": "sl-d700"}, "model", "unknown model"),
        ({"dpi": 600}, "dpi", "1440x720"),
        ({"white": "alpha"}, "channels", "the plate White has no channel"),
        ({"inks": "CMYK", "channels": "C=none"}, "channels", "the plate C has no channel"),
        ({"channels": "Z=K"}, "channels", "has no channel 'Z'"),
        ({"channels": "LC"}, "channels", "write LC=White"),
        ({"roll": "600mm"}, "roll", "wide"),
        ({"unprintable": "0mm"}, "unprintable", "cannot reach"),
        ({"polarity": "negative"}, "polarity", "is fixed"),
    ],
)
def test_a_wrong_ticket_says_what_to_give(keys, key, message):
    with pytest.raises(TicketError, match=message) as caught:
        Ticket(**{"format": "epson", "model": "l1800"} | keys)
    assert key in caught.value.fields


def test_a_spot_of_the_artwork_with_no_channel_is_refused(tmp_path):
    pdf = with_resources(document("/S cs 1 scn 0 0 20 20 re f"), ColorSpace={"S": spot("Gold", [0, 0.2, 1, 0])})
    with pytest.raises(TicketError, match="the plate Gold has no channel"):
        Made(write(tmp_path / "a.pdf", pdf), tmp_path, format="epson", model="l1800", inks="CMYK,all", dpi=720)
    assert not list(tmp_path.glob("*.prn"))


def test_a_mistyped_ink_in_a_channel_is_mentioned(tmp_path):
    keys = {"preset": "epson-dtf", "dpi": 360, "channels": "LC=Whte,LM=White"}
    made = Made(write(tmp_path / "a.png", block(60, 30)), tmp_path, **keys)
    assert "names 'Whte', which has no plate" in made.warnings and "'White'" not in made.warnings


def test_a_driver_that_dies_fails_the_page():
    ticket, before = Ticket(format="epson", model="l1800"), set(psutil.Process().children())
    writer = EpsonWriter(io.BytesIO(), ticket.plate_shape(4000, 4000), ticket, ["K"])
    (driver,) = set(psutil.Process().children()) - before
    os.kill(driver.pid, signal.SIGKILL)
    with pytest.raises(RipError, match="signal 9"):
        writer.add(np.zeros((4000, 1000), np.uint8))
    writer.close()
    assert not driver.is_running()


def test_a_missing_library_names_its_package():
    assert "apt install libgutenprint9" in str(child.failure(3, b""))


@pytest.mark.slow
def test_the_command_lists_models_and_writes_the_channel_page(tmp_path):
    (row,) = json.loads(rip("models", "epson l1800", "--json").stdout)
    assert row["channels"] == ["K", "C", "LC", "M", "LM", "Y"] and "1440x720" in row["takes"]["dpi"]
    assert "62x29" in rip("models", "ql-700").stdout and rip("models", "no such thing").returncode
    done = rip("calibrate", "channels", "-o", tmp_path, "--preset", "epson-dtf", "--dpi", "720x360")
    (page,) = read_escp2((tmp_path / "channels.prn").read_bytes())
    middles = []
    for channel in row["channels"]:
        drops, (_, top) = page.drops(COLOURS[channel], (720, 360))
        middles.append(top + np.flatnonzero(drops[:, -200:].any(axis=1)).mean())
    assert np.diff(middles) == pytest.approx([150] * 5, abs=2) and not done.stderr.count("no effect")


@pytest.mark.slow
def test_a_server_prints_what_the_command_does_and_tests_the_channels(idle, tmp_path):
    source, keys = write(tmp_path / "a.png", block(120, 60)), {"preset": "epson-dtf", "dpi": "720x360"}
    idle.client.save_printer("Epson", "", keys)
    job, trial = idle.client.submit(source, {"printer": "Epson"}), idle.client.test_printer("Epson")
    idle.work()
    run(source, tmp_path, Ticket(**keys))
    assert idle.http.get(f"/api/v1/jobs/{job['id']}/files/a.prn").content == (tmp_path / "a.prn").read_bytes()
    assert idle.client.job(trial["id"])["inks"][:2] == ["Channel K", "Channel C"]
