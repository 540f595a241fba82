"""Seeded pages with labels in known places, and a judge of their crops. Lengths are in points, from the top left."""

import io
import random
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pikepdf

from rip_workers import Ticket
from rip_workers.base.limits import Limits
from rip_workers.raster.labels.survey import find_crops
from rip_workers.raster.source import Source
from tests.labels.artwork import A4, LETTER, at, code, modules, pdf, text

MM = 72 / 25.4
SENTENCE = "print this page and keep the receipt then tape it flat on the largest side of your box before posting"
NAMES = ["Ada Sample", "B. Tester", "Carla von Muster", "Dev Example Ltd", "E. Nobody"]
STREETS = ["1 High Street", "220 Long Meadow Rd", "Am Markt 7", "Unit 4, Dock Lane"]
SCISSORS = "q 0.8 w 0 -4 m 14 4 l S 0 4 m 14 -4 l S -4 2 4 4 re S -4 -6 4 4 re S Q "


class Drawing(NamedTuple):
    content: str  # with its origin at the lower left
    width: float
    height: float
    ink: tuple  # left, bottom, right and top of what must be printed


class Sheet(NamedTuple):
    kind: str
    size: tuple
    content: str
    labels: list  # for each, in reading order: the box that must be printed, the box that may be, and the turn


def address(rng):
    return [rng.choice(NAMES), rng.choice(STREETS), f"{rng.randrange(10000, 99999)} Testville"]


def linear(value, x, y, width, height):
    mil = min(width / modules("Code128", value).shape[1] / 0.072, 20)
    return code("Code128", value, x, y, mil, height)


def carrier_label(style, number, width, height, frame):
    """Draws a label. `style` seeds the carrier's design, and `number` what differs from parcel to parcel."""
    design, parcel = random.Random(style), random.Random(number)
    pad, is_ruled = design.uniform(7, 14), design.random() < 0.7
    parts = [("title", 22), ("sender", 28), ("receiver", 52), ("bars", design.uniform(55, 85) + 12), ("footer", 7)]
    extras = [("square", 62), ("route", 42), ("second bars", 58), ("details", 28), ("band", 26)]
    design.shuffle(extras)
    for extra in extras:
        if sum(tall + 9 for _, tall in [*parts, extra]) < height - 2 * pad and design.random() < 0.85:
            parts.insert(design.randint(3, len(parts) - 1), extra)
    weights = [design.uniform(0.5, 2) for _ in parts[1:]]
    spare = height - 2 * pad - sum(tall for _, tall in parts)
    gaps = [spare * weight / sum(weights) for weight in weights] + [0]
    content, top = f"q {frame} 0 d 0 0 {width} {height} re S Q " if frame else "", height - pad
    for (name, tall), gap in zip(parts, gaps, strict=True):
        y, x = top - tall, pad + design.choice([0, 0, 12])
        if name == "title":
            content += text(pad, y + 7, 19, design.choice(["FAST POST", "PARCEL 24", "EXPRESS"]))
            content += f"{width - pad - 22} {y} 22 22 re f "
        elif name in ("sender", "details"):
            content += text(x, top - 7, 7, *address(parcel))
        elif name == "receiver":
            content += text(x, top - 12, 13, *address(parcel))
        elif name == "square":
            kind = design.choice(["QRCode", "DataMatrix", "Aztec"])
            content += code(kind, f"route {number}", x + 6, y, 58 / len(modules(kind, f"route {number}")) / 0.072)
            content += text(x + 95, y + 20, 22, f"ZONE {parcel.randrange(10, 99)}")
        elif name == "route":
            content += text(x, y + 4, 40, f"DE-{parcel.randrange(1000, 9999)}")
        elif name == "band":
            content += f"{pad} {y} {width - 2 * pad} {tall} re f q 1 g {text(pad + 9, y + 8, 14, 'NEXT DAY')} Q "
        elif name == "footer":
            content += text(pad, y, 6, f"Reference {number}, 1.5 kg")
        else:
            value = f"{'JD' if name == 'bars' else '40'}{number:014}"
            share = design.uniform(0.68, 0.78) if name == "bars" else design.uniform(0.5, 0.7)
            content += linear(value, width * (1 - share) / 2, y + 12, width * share, tall - 12)
            content += text(width / 3, y + 2, 8, value)
        if is_ruled and gap > 8 and design.random() < 0.6:
            inset = 0 if frame == "[]" else pad
            content += f"{inset} {y - gap / 2} {width - 2 * inset} {design.choice([0.6, 1, 3])} re f "
        top = y - gap
    return Drawing(content, width, height, (pad + 1, pad + 1, width - pad - 1, height - pad - 1))


def prose(rng, width, height):
    size = rng.choice([8, 9, 10])
    count = max(min(rng.randint(3, 12), int((height - 32) / size / 1.25)), 1)
    lines = [" ".join(rng.choices(SENTENCE.split(), k=60))[: int(width / size / 0.5)] for _ in range(count)]
    return text(0, height - 12, 13, "What to do") + text(0, height - 30, size, *lines)


def receipt(rng, width, height, number):
    """Draws the sender's stub, which repeats the tracking code."""
    content = text(6, height - 16, 11, "Proof of posting") + text(6, height - 30, 7, *address(rng))
    content += linear(f"JD{number:014}", 14, height - 85, min(width - 28, 150), 24)
    return content + (f"0 {height - 95} {width} 95 re S " if rng.random() < 0.5 else "")


def placed(drawing, x, y, turn, page_height):
    """Returns a label's content with its top left corner there once it is turned, and its entry in `Sheet.labels`."""
    width, height = (drawing.height, drawing.width) if turn % 180 else (drawing.width, drawing.height)
    corner = {0: (0, height), 90: (0, 0), 180: (width, 0), 270: (width, height)}[turn]
    pad = drawing.ink[0]
    must, may = ((x + inset, y + inset, x + width - inset, y + height - inset) for inset in (pad, -12))
    return at(x + corner[0], page_height - y - corner[1], drawing.content, turn), (must, may, -turn % 360)


def fold_line(rng, y, size):
    line = f"q {rng.choice(['[6 4]', '[2 3]', '[]', '[9 3 2 3]'])} 0 d 0.6 w 12 {y} m {size[0] - 12} {y} l S Q "
    return line + rng.choice(["", at(40, y, SCISSORS), text(size[0] / 2, y + 3, 7, "fold here")])


def any_label(rng, sizes, frames=("", "", "", "[]", "[]", "[5 3]")):
    """Returns a function that draws one carrier's label for a parcel's number."""
    width, height = (side * MM for side in rng.choice(sizes))
    return partial(carrier_label, rng.random(), width=width, height=height, frame=rng.choice(frames))


USUAL, LONG = [(101.6, 152.4), (100, 150), (98, 140), (105, 148)], [(100, 200), (99, 190), (101.6, 171), (103, 199)]


def own_page(rng):
    drawing = any_label(rng, USUAL + 2 * LONG + [(101.6, 228)])(rng.randrange(10**9))
    turn = rng.choice([0, 0, 90, 180, 270])
    size = (drawing.height, drawing.width) if turn % 180 else (drawing.width, drawing.height)
    content, entry = placed(drawing, 0, 0, turn, size[1])
    return Sheet("own page", size, content, [entry])


def half_sheet(rng):
    """A turned label on one half, and instructions or a receipt on the other."""
    size, number = rng.choice([A4, LETTER]), rng.randrange(10**9)
    drawing, half, is_upper = any_label(rng, USUAL + LONG)(number), size[1] / 2, rng.random() < 0.6
    x, y = rng.uniform(10, size[0] - drawing.height - 10), rng.uniform(20, half - drawing.width - 22)
    content, entry = placed(drawing, x, y + (0 if is_upper else half), rng.choice([90, 270]), size[1])
    if "[5 3]" in drawing.content and rng.random() < 0.6:
        content += at(x + 30, size[1] - y - (0 if is_upper else half), SCISSORS)
    if rng.random() < 0.65:
        content += fold_line(rng, half, size)
    base = 0 if is_upper else half
    if rng.random() < 0.8:
        content += at(40, base + half - 190, prose(rng, rng.uniform(280, 510), 160))
    if rng.random() < 0.45:
        content += at(40, base + 60, receipt(rng, rng.uniform(200, 500), 130, number))
    return Sheet("half sheet", size, content, [entry])


def upright(rng):
    """A label in a corner, with instructions beside or below it."""
    size, number = rng.choice([A4, LETTER]), rng.randrange(10**9)
    drawing, x, y = any_label(rng, USUAL + LONG)(number), rng.uniform(12, 40), rng.uniform(15, 50)
    content, entry = placed(drawing, x, y, rng.choice([0, 0, 0, 180]), size[1])
    right, below = x + drawing.width + rng.uniform(25, 50), size[1] - y - drawing.height - rng.uniform(25, 60)
    beside = rng.random()
    if beside < 0.35:
        content += at(right, size[1] - y - 200, prose(rng, size[0] - right - 10, 200))
    elif beside < 0.55:
        content += at(right, size[1] - y - 200, receipt(rng, size[0] - right - 20, 200, number))
    if rng.random() < 0.4:
        content += fold_line(rng, below + 10, size)
    if rng.random() < 0.6:
        content += at(x, below - 105, prose(rng, rng.uniform(250, 520), 100))
    return Sheet("upright", size, content, [entry])


def several(rng):
    """Two to four labels of one carrier, or of several."""
    layouts = [
        (A4, 2, 2, 0, [(100, 142), (95, 138)]),
        (A4, 1, 2, 90, USUAL + LONG),
        (LETTER, 1, 2, 270, USUAL),
        (A4[::-1], 2, 1, 0, USUAL + LONG),
    ]
    size, columns, rows, turn, sizes = rng.choice(layouts)
    draw, is_mixed, content, labels = any_label(rng, sizes), rng.random() < 0.25, "", []
    for index in range(rng.randint(2, columns * rows)):
        drawing = (any_label(rng, sizes) if is_mixed else draw)(rng.randrange(10**9))
        width, height = (drawing.height, drawing.width) if turn else (drawing.width, drawing.height)
        x = (index % columns + 0.5) * size[0] / columns - width / 2
        y = (index // columns + 0.5) * size[1] / rows - height / 2
        more, entry = placed(drawing, x, y, turn, size[1])
        content, labels = content + more, [*labels, entry]
    if rows > 1 and rng.random() < 0.4:
        content += f"q [4 3] 0 d 0.5 w 0 {size[1] / 2} m {size[0]} {size[1] / 2} l S "
        content += f"{size[0] / 2} 0 m {size[0] / 2} {size[1]} l S Q " if columns > 1 else "Q "
    return Sheet("several", size, content, labels)


def sheets(seed, count):
    rng = random.Random(seed)
    return [rng.choices([own_page, half_sheet, upright, several], [3, 3, 2, 2])[0](rng) for _ in range(count)]


def as_pdf(pages):
    with pikepdf.open(io.BytesIO(pdf(*(page.content for page in pages)))) as document:
        for page, sheet in zip(document.pages, pages, strict=True):
            page.MediaBox = [0, 0, *sheet.size]
        document.save(saved := io.BytesIO())
    return saved.getvalue()


def surveyed(artwork, **keys):
    """Returns a PDF's crops by page, and the notices."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "labels.pdf")).write_bytes(artwork)
        ticket, notices = Ticket(**{"dpi": 203, "crop": "labels", "media": "4x6in"} | keys), []
        return find_crops(Source.of(path, ticket, Limits(), Path(folder), notices.append), "pdf"), notices


def is_right(sheet, crops):
    """Whether the crops are the labels in order: each whole, upright, and with nothing else."""
    if len(crops) != len(sheet.labels):
        return False
    outwards = np.array([-1, -1, 1, 1])
    for crop, (must, may, turn) in zip(crops, sheet.labels, strict=True):
        box = np.multiply(crop[:4], 2 * sheet.size)
        if ((box - must) * outwards < -1).any() or ((box - may) * outwards > 0).any() or crop.turn != turn:
            return False
    return True


def verdicts(pages):
    """Returns for each page whether its crops are right, and its doubts."""
    crops, notices = surveyed(as_pdf(pages))
    return [
        (is_right(page, crops[number]), [notice.text for notice in notices if notice.page == number])
        for number, page in enumerate(pages, 1)
    ]
