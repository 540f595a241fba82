"""The kinds of machine, and the few keys that the page asks about for each."""

from collections.abc import Mapping
from typing import NamedTuple

from rip_workers.ticket import Ticket
from rip_workers.ticket.formats import FORMATS


class Kind(NamedTuple):
    title: str
    about: str
    models: dict[str, str]  # a name for each preset that it may start from
    setup: str  # the keys that are asked for when such a printer is added
    job: str  # and for each job, after size and copies
    start: Mapping[str, str] = {}


def _models(machine: str) -> dict[str, str]:
    """Returns the presets that the drivers have for this kind of machine, with their titles."""
    rows = (row for row in FORMATS.values() if row.machine == machine)
    return {name: model.title for row in rows for name, model in row.models.items()}


def _asked(machine: str) -> str:
    return " ".join(dict.fromkeys(key for row in FORMATS.values() if row.machine == machine for key in row.asked))


KINDS = {
    "label": Kind(
        "Label or receipt printer",
        "Zebra, TSC, Brother QL, Dymo and ESC/POS machines, with barcodes that scan",
        _models("label") | {"thermal-label": "Another, which takes TIFF at 203 dpi"},
        f"media {_asked('label')} calibration",
        "media crop rotate",
    ),
    "office": Kind(
        "Office printer",
        "Any AirPrint or IPP Everywhere printer; it tells its own settings",
        _models("office") | {"": "AirPrint or IPP Everywhere"},
        f"media inks {_asked('office')} calibration",
        "pages media sides inks",
        {"format": "pwg"},
    ),
    "inkjet": Kind(
        "Epson inkjet",
        "Driven directly, as it is or converted for transfers or film",
        _models("inkjet"),
        f"{_asked('inkjet')} media roll dpi ink_amount output_profile calibration",
        "media roll sheet white cut gang",
    ),
    "transfer": Kind(
        "Transfer or UV printer",
        "DTF film, stickers and dark material, with white ink",
        {"dtf": "Transfer film (DTF), mirrored", "uv-white": "UV printer with white"},
        "roll sheet dpi choke output_profile calibration mirror composite nest marks medium_price ink_price",
        "roll sheet white garment cut output_profile gang clear_ground",
    ),
    "head": Kind(
        "Inkjet head",
        "A line or a controller that takes a bitmap for each ink",
        {
            "greyscale-head": "Greyscale head",
            "six-ink-photo": "Six inks, with light cyan and magenta",
            "": "Binary head",
        },
        "dpi bits format total_ink_limit inks output_profile calibration",
        "pages inks",
    ),
    "film": Kind(
        "Film",
        "Positives for screen printing, one for each ink",
        {"screen-film": "One colour or process films", "screen-underbase": "A set with underbase and highlight"},
        "dpi lpi angle dot_shape inks output_profile calibration mirror negative trap spot_colours",
        "lpi sheet marks inks separate separate_as trap garment",
    ),
    "laser": Kind(
        "Laser engraver",
        "G-code for GRBL, or a picture for the laser's own software",
        _models("laser") | {"laser": "Another, which takes a grey picture"},
        f"dpi {_asked('laser')} calibration",
        "power feed rotate negative clear_ground cut",
    ),
    "3d": Kind(
        "3D printer",
        "Pictures as reliefs and lithophanes, by way of a slicer",
        {
            "photo-relief": "Several extruders, for drawings",
            "photo-stacks": "Several extruders, for photographs",
            "photo-swaps": "One extruder, with filament changes",
            "lithophane": "One filament, for lithophanes",
        },
        "bed extruders layer_height slicer filaments stack_palette",
        "relief_kind use_filaments filaments",
    ),
}
_PLAIN = "dpi format inks"
_FOR_RELIEFS = {"stacks": "base_height", "swaps": "max_swaps", "lithophane": "frame_width"}


def kind_of(ticket: Ticket) -> str:
    """Returns the kind of machine that a ticket looks made for."""
    signs = {
        "3d": ticket.makes_meshes,
        "label": ticket.solid_lines,
        "laser": ticket.is_for_laser,
        "film": ticket.screen == "am",
        "transfer": ticket.white != "off" or ticket.is_packed,
    }
    return ticket.file_format.machine or next((kind for kind, is_so in signs.items() if is_so), "head")


def job_keys(ticket: Ticket, *, is_bare: bool) -> list[str]:
    """Returns the keys to ask about for a job. One that `is_bare` has no printer and no preset."""
    own = _PLAIN if is_bare else KINDS[kind_of(ticket)].job
    has_orders = ticket.is_packed or ticket.is_priced or "caption" in ticket.marks
    keys = own.split()
    if "relief_kind" in keys:
        keys.insert(1, _FOR_RELIEFS[ticket.relief_kind])
    if ticket.inks.is_own:
        keys = [*(key for key in keys if key not in ("inks", "output_profile")), "separate", "separate_as", "trap"]
    return ["width", "height", *["copies"] * (not ticket.makes_meshes), *["order"] * has_orders, *dict.fromkeys(keys)]
