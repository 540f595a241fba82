"""Which of a page's spot colours get plates, and under what names."""

from collections.abc import Sequence

from rip_workers.base.names import excerpt
from rip_workers.raster.source import Source
from rip_workers.ticket.inkset import PROCESS_PLATES


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def spot_channels(on_page: Sequence[str], source: Source) -> dict[str, list[str]]:
    """Returns each spot channel of a page with the page's spots that print on it. Names match in any letter case."""
    inks = source.ticket.inks
    names = {_folded(name): name for name in inks.spots}
    channels: dict[str, list[str]] = {name: [] for name in inks.spots}
    for spot in on_page:
        if _folded(spot) not in names and inks.all_spots:
            name = excerpt(spot) or "Spot"
            while _folded(name) in map(_folded, (*PROCESS_PLATES, *channels)):
                name += " spot"
            names[_folded(spot)], channels[name] = name, []
        if _folded(spot) in names:
            channels[names[_folded(spot)]].append(spot)
        else:
            source.warn(
                f"the spot colour {excerpt(spot)!r} is printed as process colour; name it in --inks for a plate"
            )
    for name in (name for name, spots in channels.items() if not spots):
        source.warn(f"the spot colour {name!r} is not on every page; where it is missing, its plate is blank")
    return channels
