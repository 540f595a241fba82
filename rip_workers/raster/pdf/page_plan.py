"""How Ghostscript is to render one page of a PDF."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.geometry import Geometry, Lengths
from rip_workers.raster.ghostscript.log import FALLBACK
from rip_workers.raster.ghostscript.options import device_options
from rip_workers.raster.ghostscript.process import ghostscript_version
from rip_workers.raster.page import Contents
from rip_workers.raster.sizing import drawn_size
from rip_workers.raster.source import Source

READING = "reading the PDF"
REPAIRED = Notice("repaired", "the PDF's structure was damaged and has been repaired")
_ORDERINGS = {"Japan1": 6, "GB1": 5, "CNS1": 5, "Korea1": 2, "Identity": 0}  # sets of glyphs, and their last supplement
# When it anti-aliases, Ghostscript loses a fill of no width that lies just between two pixels, as at a round number.
_OFF_THE_GRID = ("-c", "<< /Install { 0.0013 0 translate } >> setpagedevice")


class PagePlan(NamedTuple):
    number: int
    device: str
    size: tuple[int, int] = (0, 0)
    resolution: tuple[float, float] = (0, 0)
    aliases: Mapping[str, str] = {}  # for tiffsep: each spot's name, and the name that Ghostscript is shown
    tagged: bool = False  # in a grey job: it has colours with a profile of their own
    fallback_font: Path | None = None  # the file that stands in for the CID fonts that are not embedded
    darker: bool = False  # a viewer may rightly show less ink, since it neither overprints nor has that font
    unused_spots: tuple[str, ...] = ()  # those that only hidden processing steps draw with
    own_intents: bool = False  # each object's rendering intent counts


class Inspection(NamedTuple):
    contents: Contents
    may_be_placeholder: bool  # the first page is from Illustrator and has text but no picture


def plain_plan(number: int, source: Source) -> PagePlan:
    """Returns the plan, without its size, for a page that has no spots, overprint or profiles."""
    if source.colours.separating:  # an sRGB picture then needs no conversion
        return PagePlan(number, "ppmraw")
    return PagePlan(number, "pgmraw" if source.colours.inks.is_grey else "pamcmyk32")


def sized(plan: PagePlan, geometry: Geometry, upright: Lengths, source: Source) -> PagePlan:
    """Returns the plan with its size and resolution. `upright` is the size of what is drawn, as the file has it."""
    size = drawn_size(geometry, source)
    is_scaled = geometry.is_scaled or 1 in size
    return plan._replace(size=size, resolution=resolution_for(size, upright, geometry) if is_scaled else source.dpi)


def resolution_for(pixels: tuple[int, int], upright: Lengths, geometry: Geometry) -> tuple[float, float]:
    """Returns the dpi at which an upright page of this size in millimetres comes out as `pixels`, once it is turned."""
    width, height = upright[::-1] if geometry.rotate % 180 else upright
    return pixels[0] * MM_PER_INCH / width, pixels[1] * MM_PER_INCH / height


def ghostscript_job(
    path: Path, plans: Sequence[PagePlan], output: Sequence[str], source: Source
) -> tuple[list[str], dict[str, Path]]:
    """Returns the arguments that draw these pages, whose plans are alike, and the files that those name."""
    plan = plans[0]
    arguments, files = device_options(
        source, plan.device, plan.resolution, tagged=plan.tagged, own_intents=plan.own_intents
    )
    if plan.fallback_font:
        entry = "/{0}{1} << /FileType /TrueType /Path (fallback.ttc) /SubfontID 0 /CSI [({1}) {2}] >> ;\n"
        font_map = source.scratch / "cidfmap"
        font_map.write_text("".join(entry.format(FALLBACK, *row) for row in _ORDERINGS.items()))
        arguments, files = ["-I.", *arguments], files | {"cidfmap": font_map, "fallback.ttc": plan.fallback_font}
    arguments += [*output, *_page_arguments([plan.number for plan in plans])]
    return [*arguments, *(_OFF_THE_GRID if source.samples else ()), "-f", "input"], files | {"input": path}


def _page_arguments(numbers: Sequence[int]) -> list[str]:
    """Returns Ghostscript's arguments for printing these pages."""
    spans = []
    for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        span = [number for _, number in run]
        spans.append(f"{span[0]}-{span[-1]}")
    listed = ",".join(spans)
    # Given such a list as an option, the device of 9.56 drops all pages but one. This way only the interpreter sees it.
    is_dropped = 1 < numbers[0] < numbers[-1] and str(ghostscript_version()).startswith("9.56")
    choice = ["-c", f"/PageList ({listed}) def"] if is_dropped else [f"-sPageList={listed}"]
    return ["-dUseCropBox", "-dPrinted", *choice]


def require_size(plan: PagePlan, size: tuple[int, int] | None) -> None:
    """Raises if a page is missing or has the wrong size, which happens when Ghostscript cannot set it up."""
    if size is None:
        raise InputError(f"page {plan.number} is too damaged or too large to be rendered; export the file again")
    if any(abs(got - wanted) > 1 + wanted / 1e5 for got, wanted in zip(size, plan.size, strict=True)):
        raise InputError(f"page {plan.number} cannot be rendered at its size; export the file again")
