"""Which of a page's spot colours get plates, and under what names."""

from collections.abc import Sequence

from rip_workers.base.names import excerpt
from rip_workers.raster.source import Source
from rip_workers.ticket.inkset import PROCESS_PLATES


def folded(name: str) -> str:
    """Returns the form in which spots' names are compared."""
    return " ".join(name.casefold().split())


def spot_channels(on_page: Sequence[str], source: Source) -> dict[str, list[str]]:
    """Returns each spot channel of a page with the page's spots that print on it. Names match in any letter case."""
    inks = source.ticket.inks
    names = {folded(name): name for name in inks.spots}
    channels: dict[str, list[str]] = {name: [] for name in inks.spots}
    for spot in on_page:
        if folded(spot) not in names and inks.all_spots:
            name = excerpt(spot) or "Spot"
            while folded(name) in map(folded, (*PROCESS_PLATES, *channels)):
                name += " spot"
            names[folded(spot)], channels[name] = name, []
        if folded(spot) in names:
            channels[names[folded(spot)]].append(spot)
        else:
            source.warn(
                f"the spot colour {excerpt(spot)!r} is printed as process colour; name it in --inks for a plate"
            )
    for name in (name for name, spots in channels.items() if not spots):
        source.warn(f"the spot colour {name!r} is not on every page; where it is missing, its plate is blank")
    return channels
