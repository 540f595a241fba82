"""The values with which each key takes part in the test of pairs, and seeded tickets that hold every pair of them."""

import functools
import itertools
import random
from typing import NamedTuple

from rip_workers import Ticket, TicketError
from tests.pairs.artwork import GARMENT

SEED, ENTRIES_IN_A_TICKET = 2, 48
PROFILE, LIBRARY = "press.icc", "spots.csv"
OWN_INKS = "A=#fabe5a,P=#46143c"


class Entry(NamedTuple):
    key: str
    value: object
    needs: tuple[dict, ...] = ({},)  # other keys without which it does nothing: any one of these

    def __str__(self):
        return f"{self.key}={self.value}"


PACKED = {"sheet": "110x140mm"}, {"roll": "120mm"}
CUT = {"cut": "outline"}, {"cut": "CutContour"}
WHITE = {"white": "alpha"}, {"white": "flood"}
VARNISH = ({"varnish": "alpha"},)
WITH_BLACK = {"inks": "CMYK"}, {"inks": "CcMmYK"}
COLOUR = (*WITH_BLACK, {"inks": "CMY"})
IN_CMYK = (*COLOUR, {"inks": "K,Gold"})  # the jobs that are drawn in colour
SEPARATED = ({"separate": OWN_INKS},)
LIGHT = ({"inks": "CcMmYK"},)

PLACE = [
    Entry("pages", "1"),
    Entry("page_box", "trim"),
    Entry("width", "47mm"),
    Entry("height", "33mm"),
    Entry("ppi", 254),
    Entry("rotate", 90),
    Entry("rotate", 180),
    Entry("mirror", True),
    Entry("crop", "content"),
    Entry("crop", "labels"),
    Entry("media", "64x58mm"),
    Entry("sheet", "110x140mm"),
    Entry("roll", "120mm"),
    Entry("roll_length", "100mm", ({"roll": "120mm"},)),
    Entry("gang", True, PACKED),
    Entry("pieces", "art=2, 35mm", tuple({"gang": True} | medium for medium in PACKED)),
    Entry("copies", 3),
    Entry("margin", "2mm"),
    Entry("unprintable", "2.4mm, 1mm"),
    Entry("stock", "130x150mm"),
    Entry("gap", "5mm", PACKED),
    Entry("bleed", "2mm"),
    Entry("turn_pieces", False, PACKED),
    Entry("nest", True, PACKED),
    Entry("only", "1x2", PACKED),
    Entry("tile", "55x60mm"),
    Entry("overlap", "4mm", ({"tile": "55x60mm"},)),
    Entry("marks", "crop,registration,label"),
    Entry("marks", "caption"),
    Entry("order", "A17"),
    Entry("cut", "outline"),
    Entry("cut", "CutContour"),
    Entry("cut_offset", "1mm", CUT),
    Entry("cut_format", "dxf", CUT),
    Entry("cut_rotate", 90, CUT),
    Entry("dpi", "150x100"),
]
COLOUR_BEFORE_NEGATIVE = [
    Entry("inks", "CMYK"),
    Entry("inks", "CMY"),
    Entry("inks", "CcMmYK"),
    Entry("inks", "K,Gold"),
    Entry("separate", OWN_INKS),
    Entry("separate_as", "tones", SEPARATED),
    Entry("trap", "0.4mm", (*COLOUR, *SEPARATED)),
    Entry("spot_colours", LIBRARY, (*COLOUR, *SEPARATED)),
    Entry("negative", True),
    Entry("clear_ground", True),
    Entry("stretch", True),
    Entry("white_point", 5),
    Entry("black_point", 90),
    Entry("show_layers", "Hidden"),
    Entry("hide_layers", "Shown"),
    Entry("output_profile", PROFILE, IN_CMYK),
    Entry("convert_cmyk", True, tuple({"output_profile": PROFILE} | inks for inks in IN_CMYK)),
    Entry("intent", "perceptual", IN_CMYK),
    Entry("image_greys", "profile", IN_CMYK),
    Entry("solid_lines", True),
    Entry("white", "alpha"),
    Entry("white", "flood"),
    Entry("choke", "0.4mm", WHITE),
    Entry("choke", "-0.6mm", WHITE),
    Entry("white_amount", 70, WHITE),
    Entry("highlight", True, WHITE),
    Entry("varnish", "alpha"),
    Entry("varnish_choke", "0.5mm", VARNISH),
    Entry("varnish_amount", 60, VARNISH),
    Entry("garment", GARMENT),
    Entry("knockout", True, ({"garment": GARMENT},)),
    Entry("knockout_tolerance", 3, ({"garment": GARMENT, "knockout": True},)),
    Entry("alpha_dots", 20),
]
# These bend the amounts of ink on their way to the screen, so a negative is not their plates' plain inverse.
COLOUR_AFTER_NEGATIVE = [
    Entry("gamma", 1.3),
    Entry("density", 80),
    Entry("ink_limit", 90),
    Entry("ink_amount", 85),
    Entry("total_ink_limit", 260, COLOUR),
    Entry("black_generation", True, WITH_BLACK),
    Entry("black_lower", 0.1, WITH_BLACK),
    Entry("black_upper", 0.7, WITH_BLACK),
    Entry("black_levels", "0.9,0.8,0.8", WITH_BLACK),
    Entry("colour_under_black", False, WITH_BLACK),
    Entry("light_ratio", 0.3, LIGHT),
    Entry("ink_darkness", 0.6, LIGHT),
]
CHECK = [
    Entry("check_barcodes", True),
    Entry("strict_fonts", True),
    Entry("allow_damaged", True),
    Entry("second_opinion", "off"),
    Entry("thinnest", "1mm", WHITE),
    Entry("medium_price", "2/m2"),
    Entry("ink_price", 60),
    Entry("preview", True),
    Entry("simulate", True),
]
ENTRIES = [*PLACE, *COLOUR_BEFORE_NEGATIVE, *COLOUR_AFTER_NEGATIVE, *CHECK, Entry("skip_blank", True)]

# A new key of any other section needs an entry above, or a place among the keys below.
OTHER_SECTIONS = {"Output", "Machine", "Screen", "Calibration", "Proof", "Relief", "Job"}
OTHER_KEYS = {
    "password": "opens a file",
    "paper": "is for PostScript alone",
    "drop_densities": "is the screen's",
    "drop_values": "is the screen's",
    "drop_ranges": "is the screen's",
    "drop_volumes": "is the report's",
    "oversampling": "is the screen's",
}


def keys_of(entries):
    """Returns a valid ticket's keys for these entries and what they need, or None if there is none."""
    keys = {entry.key: entry.value for entry in entries}
    return _with_needs(keys, [entry.needs for entry in entries]) if len(keys) == len(entries) else None


def _with_needs(keys, needs):
    if not needs:
        return keys if _is_valid(tuple(sorted(keys.items()))) else None
    met = [need for need in needs[0] if need.items() <= keys.items()]
    for need in met[:1] or needs[0]:
        if all(keys.get(key, value) == value for key, value in need.items()):
            found = _with_needs(keys | need, needs[1:])
            if found:
                return found
    return None


@functools.cache
def _is_valid(items):
    try:
        Ticket(**dict(items), bits=8)
    except TicketError:
        return False
    return True


def all_pairs():
    """Returns each pair of entries with different keys, as their indices."""
    pairs = itertools.combinations(range(len(ENTRIES)), 2)
    return [(one, other) for one, other in pairs if ENTRIES[one].key != ENTRIES[other].key]


def goes_together(indices):
    return keys_of([ENTRIES[index] for index in indices]) is not None


def tickets(seed, size=ENTRIES_IN_A_TICKET):
    """Yields tickets of up to `size` entries, until each pair that can go together has been in one."""
    chance, missing = random.Random(seed), set(filter(goes_together, all_pairs()))
    while missing:
        chosen = list(chance.choice(sorted(missing)))
        while len(chosen) < size:
            gains = {
                index: sum((min(index, each), max(index, each)) in missing for each in chosen)
                for index in chance.sample(range(len(ENTRIES)), len(ENTRIES))
            }
            useful = (index for index in sorted(gains, key=gains.get, reverse=True) if gains[index])
            best = next((index for index in useful if goes_together([*chosen, index])), None)
            if best is None:
                break
            chosen.append(best)
        missing -= set(itertools.combinations(sorted(chosen), 2))
        yield keys_of([ENTRIES[index] for index in chosen])
