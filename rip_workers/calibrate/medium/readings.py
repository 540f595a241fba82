"""Reads the patches of a printed chart or strip: from an instrument's CGATS or CxF, or more roughly from a scan."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.lab import D50, Floats, lab_of_light, lab_of_xyz
from rip_workers.base.limits import Limits
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.text.files import read_text
from rip_workers.calibrate.measure import is_picture
from rip_workers.calibrate.medium.device import total_of
from rip_workers.calibrate.medium.patches import chart_patches, patch_names, strip_patches
from rip_workers.calibrate.scans.checks import NEVER_PRINTED, is_grey_scan, is_unprinted
from rip_workers.calibrate.scans.locate import LocatedTarget, locate
from rip_workers.calibrate.scans.wedge import bare_paper, blocks_of, without_dust
from rip_workers.calibrate.targets import geometry
from rip_workers.fields.inkset import CMYK, plate_name
from rip_workers.fields.own_inks import MOST_INKS
from rip_workers.inks.ink_set import is_paper
from rip_workers.press.cgats import Table, is_cgats
from rip_workers.press.cxf import is_xml, read_cxf
from rip_workers.press.spectra import lab_of_spectra
from rip_workers.raster.scan import Scan
from rip_workers.ticket import Ticket

_MOST_PATCHES = 5000
_PAPER_LIGHT = 0.88  # of a scanned paper, whose own colour a scanner does not tell
_BURNT_OUT = 0.995
_NUMBERED = re.compile(r"(?:[1-9A-F]CLR|PC\d+)_(\d+)", re.IGNORECASE)
_LETTERED = re.compile(r"([CMYKORGBV]{2,}|K)_([CMYKORGBV])", re.IGNORECASE)
_SPECTRAL = re.compile(r"(?:SPEC[A-Z_]*?|NM_?|R_?)(\d{3})", re.IGNORECASE)


class Readings(NamedTuple):
    inks: tuple[str, ...]
    names: list[str]  # of the patches
    amounts: Floats  # (patches, inks), in percent
    lab: Floats
    read_by: Literal["instrument", "scan"] = "instrument"


def read_patches(path: Path, ticket: Ticket, *, linear: bool, limits: Limits, warn: Warn) -> Readings:
    """Returns the patches, under the names of the ticket's own inks if it has as many."""
    if is_picture(path):
        with scratch_folder() as scratch:
            return _of_scan(locate(Scan(path, linear=linear, limits=limits, scratch=scratch, warn=warn)), ticket, warn)
    text = read_text(path)
    if not (is_xml(text) or is_cgats(text)):
        raise TicketError(f"{path.name}: is not CGATS, CxF or a scan; export the measurements as CGATS")
    found = (_of_cxf if is_xml(text) else _of_cgats)(text, path.name)
    if len(found.lab) > _MOST_PATCHES or len(found.inks) > MOST_INKS:
        raise TicketError(
            f"{path.name}: has more than {_MOST_PATCHES} patches or {MOST_INKS} inks; use a smaller chart"
        )
    if not ((found.lab[:, 0] >= -1) & (found.lab[:, 0] <= 130)).all() or np.abs(found.lab).max() > 200:
        raise TicketError(f"{path.name}: has colours that no print can have; export Lab, XYZ or spectra as measured")
    if not found.inks:
        return _of_our_chart(found, ticket, path.name)
    amounts = found.amounts * (100 if found.amounts.max() <= 1 else 1)
    if amounts.min() < 0 or amounts.max() > 100.5:
        raise TicketError(f"{path.name}: its amounts of ink must be from 0 to 100; export them in percent")
    return _renamed(found._replace(amounts=amounts.clip(0, 100)), _own_inks(ticket))


def _own_inks(ticket: Ticket) -> tuple[str, ...]:
    return () if ticket.inks.process else tuple(ink for ink in ticket.inks.spots if not ticket.coat_named(ink))


def _renamed(found: Readings, own: tuple[str, ...]) -> Readings:
    """Returns the readings under the ticket's names: in its order if the file has those names, and else in turn."""
    stated, wanted = ([plate_name(ink).casefold() for ink in inks] for inks in (found.inks, own))
    if sorted(stated) == sorted(wanted):
        return found._replace(inks=own, amounts=found.amounts[:, [*map(stated.index, wanted)]])
    return found._replace(inks=own) if len(own) == len(stated) else found


def _of_our_chart(found: Readings, ticket: Ticket, name: str) -> Readings:
    """Returns readings that state no amounts with those of the ticket's chart or strip, by their names or in order."""
    inks, size = _own_inks(ticket) or CMYK, len(found.lab)
    patches = (strip_patches if size == geometry.CHART_COLUMNS else chart_patches)(len(inks), total_of(ticket, inks))
    if len(patches) != size:
        raise TicketError(
            keyed(
                "{}: has no amounts of ink, and {} patches where the chart for {} has {}; "
                "give the {--inks} or {--separate} that it was printed with, or export the amounts too",
                *(name, size, ", ".join(inks), len(patches)),
            )
        )
    ours = patch_names(size)
    order = [*map(ours.index, found.names)] if sorted(found.names) == sorted(ours) else [*range(size)]
    return Readings(inks, [ours[at] for at in order], patches[order], found.lab)


def _of_cgats(text: str, name: str) -> Readings:
    table = Table(text, name)
    if table.has("RGB_R"):
        raise TicketError(f"{name}: is of an RGB chart; measure a chart of the inks themselves")
    numbered = sorted((int(found[1]), field) for field in table.fields if (found := _NUMBERED.fullmatch(field)))
    stated = dict(re.findall(r"LGOMCCHANNEL0*(\d+)\s+\"InkName = '(.*?)'", text))
    fields = {stated.get(str(number), f"Ink {number}"): field for number, field in numbered}
    lettered = [(found[2].upper(), field) for field in table.fields if (found := _LETTERED.fullmatch(field))]
    fields = fields or dict(lettered)
    if len(fields) < len(numbered or lettered):
        raise TicketError(f"{name}: has light inks, or two inks of one name; measure a CMYK chart, or rename them")
    fields = {ink: fields[ink] for ink in CMYK} if sorted(fields) == sorted(CMYK) else fields
    lab = _lab_in(table)
    label = next((field for field in ("SAMPLE_LOC", "SAMPLE_NAME", "SAMPLE_ID") if table.has(field)), None)
    names = table.texts(label) if label else [*map(str, range(1, len(lab) + 1))]
    if len(set(names)) < len(names):
        names = table.texts("SAMPLE_ID") if table.has("SAMPLE_ID") else [*map(str, range(1, len(lab) + 1))]
    return Readings(tuple(fields), names, np.array([*map(table.numbers, fields.values())]).T, lab)


def _lab_in(table: Table) -> Floats:
    if table.has("LAB_L", "LAB_A", "LAB_B"):
        return np.column_stack([table.numbers(f"LAB_{axis}") for axis in "LAB"])
    if table.has("XYZ_X", "XYZ_Y", "XYZ_Z"):
        xyz = np.column_stack([table.numbers(f"XYZ_{axis}") for axis in "XYZ"])
        return lab_of_xyz(xyz / (100 if xyz.max() > 2 else 1) / D50)
    bands = sorted((int(found[1]), field) for field in table.fields if (found := _SPECTRAL.fullmatch(field)))
    if len(bands) < 8:
        raise TicketError(f"{table.name}: has no colours; measure the chart, and export Lab, XYZ or spectra")
    return lab_of_spectra(
        np.array([band for band, _ in bands]), np.column_stack([table.numbers(field) for _, field in bands])
    )


def _of_cxf(text: str, name: str) -> Readings:
    """Takes the first kind of measurement. Its patches may stand apart from those with the amounts, in one order."""
    objects = read_cxf(text, name)
    measured, targets = [each for each in objects if each.lab is not None], [each for each in objects if each.amounts]
    if not measured:
        raise TicketError(f"{name}: has no colours; measure the chart, and export the measurements")
    if all(each.amounts for each in measured):
        targets = measured
    else:
        measured = [each for each in measured if each.kind == measured[-1].kind or not each.amounts]
        measured = [each for each in measured if each.kind == measured[0].kind]
    if targets and len(targets) != len(measured):
        raise TicketError(f"{name}: has {len(targets)} patches and {len(measured)} readings; measure the whole chart")
    inks = tuple(dict.fromkeys(ink for each in targets for ink in each.amounts))
    amounts = np.array([[each.amounts.get(ink, 0) for ink in inks] for each in targets])
    return Readings(inks, [each.name for each in measured], amounts, np.array([each.lab for each in measured]))


def _of_scan(found: LocatedTarget, ticket: Ticket, warn: Warn) -> Readings:
    target = found.target
    if not target.is_chart:
        raise InputError(keyed("this is a scan of the wedge or the dots; read it with {`rip calibrate tone`}"))
    inks = next((each for each in (_own_inks(ticket), CMYK) if geometry.digest("spots", each) == target.spots), None)
    if not inks:
        raise InputError(
            keyed("the chart has other inks; give the {--separate} that it was made with"), code="wrong_scan"
        )
    if inks == CMYK and is_grey_scan(found):
        raise InputError("the chart has colour inks, and the scan is grey; scan it in colour", code="wrong_scan")
    if is_unprinted(found):
        warn(Notice("wrong_scan", NEVER_PRINTED))
    is_strip = target.chart_rows == 1
    patches = (strip_patches if is_strip else chart_patches)(len(inks), target.chart_total)
    centres = geometry.chart_corners(len(patches)) + geometry.CHART_PATCH / 2
    blocks, ground = blocks_of(found, centres), bare_paper(found, centres)
    level = ground.mean(axis=0)
    if (level > _BURNT_OUT).any():
        warn(Notice("measurement_unsure", "the paper is burnt out to white, and pale tints with it; scan darker"))
    level = np.full(3, _PAPER_LIGHT) if is_paper(lab_of_light(level)) else level
    light = np.column_stack([without_dust(blocks[..., channel]) for channel in range(3)]) / ground * level
    return Readings(inks, patch_names(len(patches)), patches, lab_of_light(light), "scan")
