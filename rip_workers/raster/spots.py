"""Which of a page's spot colours get plates, and under what names."""

import re
from collections.abc import Sequence

from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.fields.inkset import PROCESS_PLATES
from rip_workers.inks.request import library_key
from rip_workers.raster.source import Source

PROCESS_NAMES = ("cyan", "magenta", "yellow", "black")
_CUT_SPOTS = (
    r"(perf|thru|through|kiss|die|half|contour)?cut(ter|ting)?(contour|line|path)?\d*|die(line)?|crease|stanze?"
)


def folded(name: str) -> str:
    """Returns the form in which spots' names are compared."""
    return " ".join(name.casefold().split())


def is_cut(name: str, source: Source) -> bool:
    """Whether the ticket takes its cut paths from the spot or layer of this name."""
    return folded(name) in map(folded, source.reading.cut_names)


def spot_channels(on_page: Sequence[str], source: Source) -> dict[str, list[str]]:
    """Maps each spot channel of a page to the page's spots that print on it. Names are matched ignoring case."""
    inks = source.colours.inks
    names = {folded(name): name for name in inks.spots}
    if source.colours.library:  # its names differ from artwork's in their spaces too
        by_key = {library_key(name): name for name in inks.spots}
        names |= {folded(spot): by_key[library_key(spot)] for spot in on_page if library_key(spot) in by_key}
    channels: dict[str, list[str]] = {name: [] for name in inks.spots}
    for spot in on_page:
        # A ticket cannot name a spot as it names a process ink, so it adds a word.
        alias = f"{excerpt(spot)} spot" if folded(spot) in PROCESS_NAMES else None
        if alias and folded(alias) in names:
            names[folded(spot)] = names[folded(alias)]
        is_stray_cut = folded(spot) not in names and re.fullmatch(_CUT_SPOTS, re.sub(r"[\W_]", "", folded(spot)))
        if is_stray_cut:
            text = keyed(
                "the spot colour {!r} looks like a cut line, and prints as ink; to cut along it "
                "instead, give {--cut} {!r}",
                excerpt(spot),
                excerpt(spot),
            )
            source.warn(Notice("spot_like_cut", text))
        if folded(spot) not in names and source.colours.mixes(spot):  # a filter mixes its channel into the others
            names[folded(spot)], channels[spot] = spot, []
        if folded(spot) not in names and inks.all_spots:
            name = excerpt(spot) or "Spot"
            while folded(name) in map(folded, (*PROCESS_PLATES, *channels)) or name in map(str.title, PROCESS_NAMES):
                name += " spot"
            names[folded(spot)], channels[name] = name, []
        if folded(spot) in names:
            channels[names[folded(spot)]].append(spot)
        elif source.colours.separating:
            continue  # it is separated by its colour, like all else
        elif alias:
            text = keyed(
                "the spot colour {!r} is printed as process colour; name it as {!r} in {--inks} for a plate of its own",
                excerpt(spot),
                alias,
            )
            source.warn(Notice("spot_as_process", text))
        elif not is_stray_cut:
            text = keyed(
                "the spot colour {!r} is printed as process colour; name it in {--inks} for a plate",
                excerpt(spot),
            )
            source.warn(Notice("spot_as_process", text))
    if source.colours.separating:
        return {name: spots for name, spots in channels.items() if spots}
    for name in (name for name, spots in channels.items() if not (spots or source.colours.coat_named(name))):
        warning = f"the spot colour {name!r} is not on a page, so its plate there is blank; check its name"
        source.warn(Notice("blank_plate", warning))
    return channels
