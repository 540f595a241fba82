"""Brother QL against the package brother-ql, and Dymo against CUPS's filter."""

import io
import os
import subprocess

import numpy as np
import pytest
from brother_ql.conversion import convert
from brother_ql.labels import ALL_LABELS
from brother_ql.raster import BrotherQLRaster
from brother_ql.reader import BrotherQLReader, chunker
from PIL import Image

from rip_workers import Ticket, TicketError, run
from rip_workers.ticket.formats import models_of
from tests.layout.helpers import write
from tests.raster.artwork import noise
from tests.support.artwork import write_pdf
from tests.support.readers import read_grey

LABELS = {label.identifier: label for label in ALL_LABELS}
OURS = [name for name in models_of("brother-ql", "ql-1060n")[0]["media"] if name in LABELS]


def made(folder, source, **keys):
    """Returns the printer's data, and the dots of each page that it can reach."""
    ticket = Ticket(**keys, preview=False)
    run(source, folder, ticket)
    plain = {key: value for key, value in ticket.as_json().items() if key not in ("format", "model", "darkness")}
    run(source, folder / "tiff", Ticket(**plain | {"finishing": None}))
    left, top, right, bottom = (round(edge * 300 / 25.4) for edge in ticket.unprintable_edges)
    plates = [read_grey(path)[top:-bottom, left:-right] == 0 for path in sorted((folder / "tiff").glob("*.tif"))]
    return (folder / f"{source.stem}.prn").read_bytes(), plates


def commands(data, start):
    return [each for each in chunker(data, raise_exception=True) if each.startswith(start)]


@pytest.mark.slow
@pytest.mark.parametrize("media", OURS)
def test_brother_rows_and_media_are_those_of_an_outside_writer(tmp_path, media):
    model = "QL-1060N" if media.startswith("102") else "QL-700"
    source = write(tmp_path / "a.png", noise(400, 300))
    data, (plate,) = made(tmp_path, source, preset="brother-ql", model=model, media=media)
    assert plate.shape[1] == LABELS[media].dots_printable[0] and plate.any()
    if "x" not in media and "d" not in media:  # a piece of a roll has a least length
        plate = np.pad(plate, ((0, max((295 if "1060" in model else 150) - len(plate), 0)), (0, 0)))
    theirs = convert(BrotherQLRaster(model), [Image.fromarray(~plate)], media, rotate=0)
    for start in (b"g", b"\x1bid", b"\x1biM", b"\x1biK", b"\x1a"):
        assert commands(data, start) == commands(theirs, start)
    assert commands(data, b"\x1biz")[0][4:11] == commands(theirs, b"\x1biz")[0][4:11]


def test_brother_pages_and_copies_are_read_back(tmp_path):
    source = write_pdf(tmp_path / "a.pdf", [(150, 60), (150, 90)])
    data, plates = made(tmp_path, source, preset="brother-ql", copies=2)
    reader = BrotherQLReader(io.BytesIO(data))
    reader.filename_fmt = str(tmp_path / "read{counter}.png")
    reader.analyse()
    read = [~np.asarray(Image.open(path))[:, 12:-12] for path in sorted(tmp_path.glob("read*.png"))]
    assert len(read) == 4 and all(map(np.array_equal, read, plates))


def read_dymo(data):
    """Returns each label's dots, and the other commands' arguments."""
    labels, rows, settings, stream = [], [], {}, io.BytesIO(data)
    while byte := stream.read(1):
        if byte == b"\x16":
            rows.append(np.unpackbits(np.frombuffer(stream.read(settings[b"D"]), np.uint8)) > 0)
            continue
        assert byte == b"\x1b"
        while (letter := stream.read(1)) == b"\x1b":
            pass
        settings[letter] = int.from_bytes(stream.read({b"L": 2, b"f": 2, b"D": 1, b"B": 1, b"q": 1}.get(letter, 0)))
        if letter == b"f":
            rows += [np.zeros(8 * settings[b"D"], bool)] * (settings[letter] & 255)
        if letter == b"E":
            labels.append(np.array(rows))
            rows = []
    return labels, settings


@pytest.mark.parametrize(("model", "media"), [("lw-450", "30252"), ("lw-400", "11354"), ("4xl", "1744907")])
def test_dymo_rows_are_those_of_the_filter_in_cups(tmp_path, model, media):
    source = write(tmp_path / "a.png", noise(400, 300))
    data, (plate,) = made(tmp_path, source, preset="dymo", model=model, media=media, darkness=3)
    (ours,), settings = read_dymo(data)
    assert np.array_equal(ours[:, : plate.shape[1]], plate) and b"g" in settings and settings[b"L"] > len(plate)
    Image.fromarray(~plate).save(tmp_path / "dots.png", dpi=(300, 300))
    run(tmp_path / "dots.png", tmp_path, Ticket(format="pwg", dpi=300, screen="threshold"))
    (tmp_path / "dymo.ppd").write_text('*PPD-Adobe: "4.3"\n*cupsModelNumber: 0\n')
    command = ["/usr/lib/cups/filter/rastertolabel", "1", "user", "title", "1", "", tmp_path / "dots.pwg"]
    done = subprocess.run(
        command, env=os.environ | {"PPD": str(tmp_path / "dymo.ppd")}, capture_output=True, check=True
    )
    (theirs,), their_settings = read_dymo(done.stdout)
    assert np.array_equal(ours[: len(theirs)], theirs) and not ours[len(theirs) :].any()
    assert settings[b"D"] == their_settings[b"D"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"preset": "brother-ql", "media": "102"}, "not a label of this printer; give one of 12, 29"),
        ({"preset": "brother-ql", "model": "ql-500", "finishing": "cut"}, "has no cutter"),
        ({"format": "brother-ql", "model": "ql-700"}, "must name the label"),
        ({"preset": "dymo", "media": "1744907"}, "wider than the head"),
        ({"preset": "dymo", "model": "lw-550"}, "unknown model"),
        ({"preset": "dymo", "darkness": 9}, "0 to 3"),
        ({"preset": "dymo-550"}, "did you mean 'dymo'.*for label printers: .*zebra-203.*for Epson inkjets"),
        ({"preset": "niimbot"}, r"unknown preset 'niimbot'\. There are"),
        ({"format": "cdr"}, r"unknown format 'cdr'\. There are, for files: tiff, bmp, pdf"),
    ],
)
def test_a_wrong_name_lists_the_right_ones(keys, message):
    with pytest.raises(TicketError, match=message):
        Ticket(**keys)


def test_a_stored_preset_keeps_the_name_of_its_roll(make_queue):
    with make_queue().api() as api:
        api.http.put("/api/v1/presets/narrow", json={"preset": "brother-ql", "media": "29"}).raise_for_status()
        ticket = api.http.post("/api/v1/tickets/check", json={"preset": "narrow"}).json()
        assert (ticket["stock"], ticket["media"]) == ("29mm", None)
