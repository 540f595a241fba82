"""The pages for a new medium. Each is a PDF, which goes through the printer's own ticket as any job does."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rip_workers.base.colours import parse_colour
from rip_workers.base.errors import TicketError
from rip_workers.base.lab import Floats, as_lab, lab_of_srgb
from rip_workers.base.messages import Message, keyed
from rip_workers.base.names import excerpt
from rip_workers.calibrate.medium.device import Device, total_of
from rip_workers.calibrate.medium.patches import chart_patches, patch_list, patch_names, strip_patches
from rip_workers.calibrate.medium.sheet import Sheet
from rip_workers.calibrate.targets import geometry
from rip_workers.calibrate.targets.geometry import Target
from rip_workers.fields.own_inks import parse_lab
from rip_workers.fields.types import suggest
from rip_workers.inks.library import NamedColour, read_library
from rip_workers.inks.recipes import ModelledPress, Press, ProfiledPress, mix_of, recipe_on
from rip_workers.ticket import Ticket

# Keys that would change the page itself, where it is the machine that is to be seen.
_FOR_ARTWORK = (
    *("pages", "page_box", "crop", "ppi", "clear_ground", "stretch", "white_point", "black_point", "convert_cmyk"),
    *("image_greys", "knockout", "knockout_tolerance", "trap", "alpha_dots", "thinnest", "highlight", "solid_lines"),
    *("check_barcodes", "gang", "pieces", "only", "nest", "tile", "overlap", "bleed", "cut", "cut_offset"),
    *("cut_format", "cut_rotate"),
)
_LIMITING = (
    *("ink_limit", "total_ink_limit", "density", "gamma", "black_generation", "black_lower", "black_upper"),
    "black_levels",
)
_WIDTH = geometry.CHART_WIDTH
_LINES = (0.07, 0.14, 0.25)  # in cells: 0.1, 0.2 and 0.35 mm
_SPOT_STEP, _SPOT_SIDE = 4, 5


class TestPage(NamedTuple):
    pdf: bytes
    keys: dict[str, Any]  # to lay over the printer's ticket
    advice: Message
    patches: str | None = None  # as CGATS


def _keys(ticket: Ticket, more: tuple[str, ...] = ()) -> dict[str, Any]:
    unset = Ticket().as_json()
    keys = {key: "" if unset[key] is None else unset[key] for key in (*_FOR_ARTWORK, *more) if ticket.is_set(key)}
    keys |= {coat: "flood" for coat in ("white", "varnish") if getattr(ticket, coat) != "off"}
    return keys | {"second_opinion": "off"} | ({"separate_as": "flat"} if ticket.inks.is_own else {})


def limits_page(ticket: Ticket) -> TestPage:
    """Returns rising amounts of each ink and of all together, with thin gaps that too much ink closes."""
    device = Device.of(ticket)
    own, count = np.eye(len(device.inks)), len(device.inks)
    rows = [(ink, [(tint, tint * own[at]) for tint in range(45, 101, 5)]) for at, ink in enumerate(device.inks)]
    for pair in map(list, itertools.combinations(range(min(count, 3)), 2)):
        steps = [(total, total / 2 * own[pair].sum(axis=0)) for total in range(90, 201, 10)]
        rows.append((" + ".join(device.inks[at] for at in pair), steps))
    if count > 2:
        step = 20 if count == 3 else 25
        totals = range(100 * min(count, 4) - 11 * step, 100 * min(count, 4) + 1, step)
        rows.append(("All inks together", [(total, np.full(count, total / count)) for total in totals]))
    sheet = Sheet(device, _WIDTH, 14 + 14 * len(rows))
    sheet.text("Ink limits", 3, 5, 3)
    sheet.text(
        "In each row, find the highest number whose three lines are clean, and whose ink has dried evenly.", 3, 9
    )
    for row, (title, patches) in enumerate(rows):
        top = 16 + 14 * row
        sheet.text(title, 3, top - 0.8, 2.2)
        for column, (number, amounts) in enumerate(patches):
            left = 3 + 11 * column
            sheet.fill(amounts, left, top, 10, 8)
            sheet.text(str(number), left, top + 10.2)
            for place, width in enumerate(_LINES):
                sheet.clear(left + 5.5 + 1.4 * place, top + 1, width, 6)
    advice = keyed(
        "On the print, each ink's highest clean number is its {--ink-limit}, such as C=85,M=80. "
        "The {--total-ink-limit} is that of the last row, or of a pair that does not get to its end."
    )
    keys = _keys(ticket, _LIMITING) | ({"linearise": False} if ticket.calibration else {})
    return TestPage(sheet.pdf(), keys, advice)


def chart_page(ticket: Ticket) -> TestPage:
    advice = keyed("Let the print dry. Measure or scan it, and give that to {`rip calibrate colour`}.")
    return _patches_page(ticket, "Colour chart", chart_patches, advice)


def strip_page(ticket: Ticket) -> TestPage:
    advice = keyed("Let the print dry. Read it as the chart was read, and give that to {`rip calibrate drift`}.")
    return _patches_page(ticket, "Drift strip", strip_patches, advice)


def _patches_page(ticket: Ticket, title: str, patches_of: Callable[[int, int], Floats], advice: Message) -> TestPage:
    device = Device.of(ticket)
    total = total_of(ticket, device.inks)
    patches = patches_of(len(device.inks), total)
    target = Target.of_chart(device.inks, total, len(patches))
    sheet = Sheet(device, *geometry.size(target.layout))
    sheet.frame(target)
    sheet.text(title, 9, 5.5, 3)
    sheet.text(excerpt(f"{ticket.printer or ''} {ticket.dpi} dpi, {ticket.screen}".strip(), 36), 94, 5.2, 1.8)
    corners, names = geometry.chart_corners(len(patches)), patch_names(len(patches))
    for at, (amounts, (left, top)) in enumerate(zip(patches, corners, strict=True)):
        sheet.fill(amounts, left, top, geometry.CHART_PATCH, geometry.CHART_PATCH)
        if at < geometry.CHART_COLUMNS:
            sheet.text(names[at][0], left + 2.3, top - 0.7)
        if at % geometry.CHART_COLUMNS == 0:
            sheet.text(names[at][1:], left - 2.7, top + 3.7)
    return TestPage(sheet.pdf(), _keys(ticket), advice, patch_list(device.inks, patches))


def spot_page(ticket: Ticket, spot: str, profile: Callable[[], bytes]) -> TestPage:
    """Returns recipes around that of a library's colour, or of a typed one. `profile` gives a CMYK job's."""
    device = Device.of(ticket)
    press: Press = (
        ModelledPress(device.medium, is_flat=False) if device.medium else ProfiledPress(profile(), ticket.intent)
    )
    entry = _named_colour(spot, ticket, device.inks)
    recipe = mix_of(entry, press, device.inks).recipe
    middle = np.array([round(recipe.get(ink, 0)) for ink in device.inks])
    varied = sorted(np.argsort(-middle, kind="stable")[:3].tolist())
    steps = [_around(middle[ink], count) for ink, count in zip(varied, (_SPOT_SIDE, _SPOT_SIDE, 3), strict=False)]
    blocks = [*itertools.product(*steps[2:])]
    height = 11 * len(steps[1] if len(steps) > 1 else [0]) + 3
    sheet = Sheet(device, _WIDTH, 14 + height * len(blocks))
    sheet.text(excerpt(entry.name), 3, 5, 3)
    sheet.text(f"The numbers are {' / '.join(device.inks)}. The present recipe has a bar under it.", 3, 9)
    for block, rest in enumerate(blocks):
        for places in itertools.product(*(enumerate(each) for each in steps[:2])):
            (column, row), amounts = (*(place for place, _ in places), 0)[:2], middle.copy()
            amounts[varied] = [*(amount for _, amount in places), *rest]
            left, top = 3 + 26 * column, 13 + height * block + 11 * row
            sheet.fill(amounts, left, top, 24, 7)
            sheet.text(" / ".join(map(str, amounts)), left, top + 9.1, 1.8 if len(amounts) <= 5 else 1.2)
            if (amounts == middle).all():
                sheet.fill(None, left, top + 9.6, 24, 0.4)
    written = " ".join(f"{ink}={amount}" for ink, amount in zip(device.inks, middle, strict=True))
    advice = keyed(
        "Pick a patch on the print. Write its numbers in the column Recipe of {--spot-colours}, as in {}.", written
    )
    return TestPage(sheet.pdf(), _keys(ticket), advice)


def _around(amount: int, count: int) -> list[int]:
    """Returns so many amounts in steps that include this one, as evenly on both sides as 0 and 100 allow."""
    steps = range(amount % _SPOT_STEP, 101, _SPOT_STEP)
    return sorted(sorted(steps, key=lambda step: abs(step - amount))[:count])


def _named_colour(spot: str, ticket: Ticket, inks: tuple[str, ...]) -> NamedColour:
    library = read_library(ticket.spot_colours)
    entry = library.find(spot)
    if entry and not entry.lab and recipe_on(entry, inks) is None:
        raise TicketError(keyed("{!r} has only a recipe for other inks; give it a Lab in {--spot-colours}", entry.name))
    if entry:
        return entry
    try:
        return NamedColour(spot, parse_lab(spot) or as_lab(lab_of_srgb(parse_colour(spot))), {})
    except ValueError:
        unknown = suggest("spot colour", spot, (each.name for each in library.entries), only_near=True)
        raise TicketError(
            keyed("{} Give a name from {--spot-colours}, or a colour such as lab(44 67 40)", unknown)
        ) from None
