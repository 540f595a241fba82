"""The drop sizes, or laser powers, that one ink has."""

from itertools import pairwise
from typing import NamedTuple

from rip_workers.base.units import spell
from rip_workers.fields.types import conflict
from rip_workers.ticket.perink import Numbers


class Drops(NamedTuple):
    """One ink's drop sizes, smallest first.

    Each list starts with the entry for no ink. `volumes` is empty where none were given.
    """

    densities: Numbers  # what a page full of this size lays down, as a share of a solid
    values: tuple[int, ...]  # what is stored for it
    tops: Numbers  # the tone that this size prints alone, above which the next one joins in
    volumes: Numbers  # picolitres


def resolve_drops(bits: int, densities: Numbers, values: Numbers, tops: Numbers, volumes: Numbers) -> Drops:
    """Returns an ink's checked drop sizes, with what the ticket leaves out filled in.

    Any list may come with or without its leading 0.
    """
    densities, values, tops, volumes = (
        (0.0, *given) if given and given[0] else given for given in (densities, values, tops, volumes)
    )
    if values and (max(values) >= 2**bits or len(set(values)) < len(values)):
        raise conflict("drop_values", f"must be different numbers up to {2**bits - 1} with bits = {bits}; raise bits")
    key = "drop_densities" if densities else "drop_values"
    densities = densities or values or tuple(range(2**bits))
    if len(densities) < 2 or not _rises(densities):
        raise conflict(key, "must rise from the smallest drop to the largest")
    if len(densities) > 2**bits:
        raise conflict(key, f"has {len(densities)} levels, but bits = {bits} holds {2**bits}; raise bits")
    densities = tuple(density / densities[-1] for density in densities)
    for key, given in (("drop_values", values), ("drop_ranges", tops), ("drop_volumes", volumes)):
        if given and len(given) != len(densities):
            raise conflict(key, f"has {len(given) - 1} drop sizes, but the ink has {len(densities) - 1}; give one each")
    too_high = any(top > density + 1e-3 for top, density in zip(tops, densities, strict=False))
    if tops and (too_high or not _rises(tops) or tops[-1] != 1):
        most = ",".join(spell(round(density, 3)) for density in densities[1:])
        raise conflict("drop_ranges", f"must rise to 1, and no size can pass its own density: {most}")
    tops = tuple(map(min, tops, densities)) or densities
    return Drops(densities, tuple(map(int, values or range(len(densities)))), tops, volumes)


def _rises(numbers: Numbers) -> bool:
    return all(low < high for low, high in pairwise(numbers))
