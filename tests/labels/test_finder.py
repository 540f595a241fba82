"""Which parts of a page are taken for labels, and when that is in doubt."""

import random

import numpy as np
import pytest
from PIL import Image

from tests.labels.artwork import A4, LETTER, at, code, fold, pdf, picture, text
from tests.labels.pages import (
    MM,
    SCISSORS,
    SENTENCE,
    Drawing,
    Sheet,
    address,
    as_pdf,
    carrier_label,
    is_right,
    linear,
    placed,
    prose,
    receipt,
    sheets,
    surveyed,
    verdicts,
)
from tests.raster.artwork import encoded

TOP = A4[1]


def sheet(*labels, more="", size=A4):
    """Each label is a drawing, its left, its top and its turn."""
    parts = [placed(*label, size[1]) for label in labels]
    return Sheet("", size, "".join(content for content, _ in parts) + more, [entry for _, entry in parts])


def drawn(width=101.6, height=152.4, frame="", number=1, style=3):
    return carrier_label(style, number, width * MM, height * MM, frame)


def with_more(drawing, content):
    return drawing._replace(content=drawing.content + content)


def words(width, height=160):
    return prose(random.Random(width), width, height)


def addresses(columns, rows, count, pitch, outline=False):
    rng, labels = random.Random(1), []
    for index in range(count):
        content = text(2, 36, 10, *address(rng)) + ("-8 -8 172 64 re S " if outline else "")
        drawing = Drawing(content, 164 if outline else 125, 48, (12,))
        labels.append((drawing, 20 + index % columns * pitch[0], 40 + index // columns * pitch[1], 0))
    page = sheet(*labels)
    return page._replace(labels=[((must[0], must[1], must[0] + 40, must[3]), may, 0) for must, may, _ in page.labels])


def small_label(number):
    content = text(0, 88, 9, *address(random.Random(number))) + linear(f"A{number:07}", 12, 12, 150, 36)
    return Drawing(content + text(50, 2, 7, f"A{number:07}"), 150, 96, (14,))


def square_label():
    content = text(10, 400, 20, "TRACKED 48") + code("DataMatrix", "JGB 8215FA 0123456789 ABCDEF", 20, 270, 50)
    content += text(20, 200, 13, *address(random.Random(4))) + text(10, 10, 7, "Sender: 2 Other Road")
    return Drawing(content + "10 240 268 1 re f 248 390 30 30 re f ", 288, 432, (16,))


def table(x, y, width, rows):
    cells = [(x + column * width / 3, y - 20 * row) for row in range(rows) for column in range(3)]
    return "".join(f"{left} {low} {width / 3} 20 re S " + text(left + 4, low + 6, 8, "2 mugs") for left, low in cells)


HEADED = text(40, 790, 18, "Invoice") + text(40, 740, 10, *address(random.Random(2)))
RIGHT = {
    "long, addresses far above the codes": lambda: sheet((drawn(100, 210, style=11), 250, 40, 0)),
    "long, with a rule along it": lambda: sheet((with_more(drawn(100, 200), "255 12 0.8 505 re f "), 60, 60, 0)),
    "long, with a frame round its lower part": lambda: sheet(
        (with_more(drawn(100, 200), "3 3 277 340 re S "), 60, 60, 0)
    ),
    "half a sheet wide": lambda: sheet((drawn(135, 195), 20, 15, 90), more=fold(421) + at(40, 200, words(500))),
    "wide, with rules across the page": lambda: sheet((drawn(185, 125, style=1), 35, 30, 0), more=fold(421)),
    "enlarged to fill the page": lambda: sheet(
        (Drawing(f"q 1.9 0 0 1.9 0 0 cm {drawn().content} Q ", 547, 820, (30,)), 24, 11, 0)
    ),
    "small and alone": lambda: sheet((small_label(1), 60, 60, 0)),
    "scissors on a dashed frame": lambda: sheet(
        (drawn(frame="[5 3]"), 60, 60, 0), more=at(90, TOP - 60, SCISSORS) + text(130, TOP - 55, 8, "cut here")
    ),
    "receipt with its own code beyond the fold": lambda: sheet(
        (drawn(), 60, 60, 90), more=fold(421) + at(40, 200, receipt(random.Random(1), 400, 130, 77))
    ),
    "instructions with a QR code": lambda: sheet(
        (drawn(frame="[]"), 60, 40, 90), more=at(40, 200, words(400)) + code("QRCode", "find a shop", 450, 290, 25)
    ),
    "packing list beyond the fold": lambda: sheet((drawn(), 60, 60, 90), more=fold(421) + table(30, 380, 535, 12)),
    "packing list without a fold": lambda: sheet((drawn(), 60, 60, 90), more=table(30, 380, 535, 12)),
    "a browser's header and footer": lambda: sheet(
        (drawn(), 150, 130, 0), more=text(20, 822, 8, "Your label") + text(20, 14, 8, "page 1 of 1")
    ),
    "a border round the page": lambda: sheet((drawn(), 60, 60, 0), more="15 15 565 812 re S "),
    "pictures among the instructions": lambda: sheet(
        (drawn(), 80, 470, 270),
        more=at(40, 660, words(500, 130))
        + "".join(f"{x} 520 90 70 re S {x + 20} 540 40 30 re f " + text(x, 505, 9, "Pack it") for x in (60, 240, 420)),
    ),
    "only a square code": lambda: sheet(
        (square_label(), 40, 40, 0), more=at(40, 170, words(500)) + table(40, 120, 515, 4)
    ),
    "small print under a long label": lambda: sheet(
        (Drawing(at(0, 40, drawn().content) + text(10, 22, 5, *[SENTENCE] * 3), 288, 472, (16,)), 60, 60, 0)
    ),
    "a stub beside it, behind a dashed line": lambda: sheet(
        (drawn(), 30, 60, 0),
        more="q [4 3] 0 d 335 20 m 335 575 l S Q " + at(350, 400, receipt(random.Random(1), 300, 130, 1)),
        size=A4[::-1],
    ),
    "three without frames, the first place empty": lambda: sheet(
        *((drawn(95, 135, number=n), 15 + n % 2 * 295, 20 + n // 2 * 420, 0) for n in range(1, 4))
    ),
    "two copies": lambda: sheet((drawn(), 60, 60, 90), (drawn(), 60, 480, 90)),
    "two, turned opposite ways": lambda: sheet((drawn(), 60, 60, 90), (drawn(number=2), 60, 480, 270)),
    "two frames that share a side": lambda: sheet(
        *((drawn(100, 148, "[]", number), 12 + number * 100 * MM, 40, 0) for number in range(2))
    ),
    "four frames that share their sides": lambda: sheet(
        *((drawn(100, 140, "[]", n), 12 + n % 2 * 100 * MM, 20 + n // 2 * 140 * MM, 0) for n in range(4))
    ),
    "three on a roll": lambda: sheet(*((drawn(number=n), 0, 432 * n, 0) for n in range(3)), size=(288, 1296)),
    "twenty small ones": lambda: sheet(*((small_label(n), 20 + n % 3 * 192, 25 + n // 3 * 114, 0) for n in range(20))),
    "addresses": lambda: addresses(3, 7, 20, (187, 108)),
    "addresses in outlines": lambda: addresses(3, 10, 30, (187, 72), outline=True),
}
NO_LABELS = {
    "a code in the heading": HEADED + linear("INV0001", 400, 770, 150, 28) + table(40, 560, 515, 10),
    "a large code in the heading": HEADED + linear("INV0001", 360, 750, 200, 50) + table(40, 560, 515, 10),
    "a code in a frame": "40 450 515 340 re S 40 620 515 0.6 re f "
    + linear("INV0001", 340, 720, 180, 36)
    + text(50, 770, 9, *address(random.Random(2)))
    + table(40, 400, 515, 2),
    "a code in a table": table(40, 700, 515, 25) + "40 720 515 80 re S " + linear("INV0001", 340, 735, 190, 50),
    "a code at the foot": HEADED + table(40, 600, 515, 8) + code("QRCode", "pay here", 460, 60, 40),
    "a code under a letter": HEADED + at(40, 480, words(500)) + code("QRCode", "pay here", 60, 100, 40),
}


@pytest.mark.parametrize("name", RIGHT)
def test_each_label_is_found_whole_and_without_doubt(name):
    assert verdicts([RIGHT[name]()]) == [(True, [])]


@pytest.mark.parametrize("name", NO_LABELS)
def test_a_part_of_an_invoice_is_in_doubt(name):
    (notice,) = surveyed(pdf(NO_LABELS[name], size=A4), crop="label")[1]
    assert notice.code == "in_doubt" and "page 1 is in doubt" in notice.text


def test_labels_with_two_like_codes_each_are_divided_between_labels_under_a_heading():
    labels = ((drawn(95, 130, number=n), 15 + n % 2 * 295, 60 + n // 2 * 385, 0) for n in range(4))
    page = sheet(*labels, more=text(20, 820, 9, "Batch 7, printed on Monday"))
    must, may, turn = page.labels[0]
    page.labels[0] = must, (may[0], 0, *may[2:]), turn  # the heading fits on the first label, so it may be printed
    assert verdicts([page]) == [(True, [])]


def test_a_label_whose_code_does_not_read_is_not_left_out_in_silence():
    spoilt = with_more(drawn(number=2, style=5), "q 1 g 120 0 25 432 re f 45 0 12 432 re f Q ")
    is_found, doubts = verdicts([sheet((drawn(style=5), 60, 60, 90), (spoilt, 60, 480, 90))])[0]
    assert is_found or doubts


def test_one_label_of_several_is_printed_with_a_word_about_the_rest():
    page = sheet(*((drawn(frame="[]", number=n), 90, 50 + 396 * n, 90) for n in range(2)), size=LETTER)
    crops, (notice,) = surveyed(as_pdf([page]), crop="label")
    assert len(crops[1]) == 1 and notice.keys == ("crop",) and notice.page == 1
    assert "has 2 labels" in notice.text and "--crop labels" in notice.text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["long, addresses far above the codes", "two copies", "scissors on a dashed frame"])
def test_labels_are_found_on_a_crooked_and_dusty_scan(name):
    page, rng = RIGHT[name](), np.random.default_rng(1)
    scan = picture(as_pdf([page]), 200).convert("L").rotate(0.4, Image.BICUBIC, fillcolor=255)
    grey = rng.normal(np.array(scan) * 0.94, 3)
    grey[rng.integers(len(grey), size=40), rng.integers(grey.shape[1], size=40)] = 60
    crops, notices = surveyed(encoded(grey.clip(0, 255).astype(np.uint8), "PDF", resolution=200))
    assert is_right(page, crops[1]) and not notices


@pytest.mark.slow
def test_of_200_pages_none_is_wrong_in_silence_and_few_are_needlessly_in_doubt():
    results = verdicts(sheets(seed=24, count=200))
    assert [number for number, (is_found, doubts) in enumerate(results, 1) if not is_found and not doubts] == []
    assert sum(is_found and bool(doubts) for is_found, doubts in results) < 20
    assert sum(is_found for is_found, _ in results) >= 190
