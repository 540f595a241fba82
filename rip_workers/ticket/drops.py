"""The drop sizes, or laser powers, that one ink has."""

from itertools import pairwise
from typing import NamedTuple

from rip_workers.base.units import format_number
from rip_workers.fields.rules import Conflict
from rip_workers.ticket.perink import Numbers

DROP_KEYS = ("drop_densities", "drop_values", "drop_ranges", "drop_volumes")


class Drops(NamedTuple):
    """One ink's drop sizes, smallest first.

    Each list starts with the entry for no ink. `volumes` is empty where none were given.
    """

    densities: Numbers  # what a page full of this size lays down, as a share of a solid
    values: tuple[int, ...]  # what is stored for it
    tops: Numbers  # the tone that this size prints alone, above which the next one joins in
    volumes: Numbers  # picolitres


def resolve_drops(bits: int, densities: Numbers, values: Numbers, tops: Numbers, volumes: Numbers) -> Drops | Conflict:
    """Returns an ink's drop sizes, with what the ticket leaves out filled in, or else what is wrong with them.

    Any list may come with or without its leading 0.
    """
    densities, values, tops, volumes = (
        (0.0, *given) if given and given[0] else given for given in (densities, values, tops, volumes)
    )
    if bits == 8 and len(volumes) == 2 and not (densities or values):  # a contone: the ink of a solid dot
        volumes = tuple(volumes[1] * level / 255 for level in range(256))
    if values and (max(values) >= 2**bits or len(set(values)) < len(values)):
        message = f"must be different numbers up to {2**bits - 1} with bits = {bits}; raise bits"
        return Conflict("drop_values", message, given=("bits",))
    counted_by = "drop_densities" if densities else "drop_values" if values else "bits"
    densities = densities or values or tuple(range(2**bits))
    if len(densities) < 2 or not _rises(densities):
        return Conflict(counted_by, "must rise from the smallest drop to the largest")
    if len(densities) > 2**bits:
        message = f"has {len(densities)} levels, but bits = {bits} holds {2**bits}; raise bits"
        return Conflict(counted_by, message, given=("bits",))
    densities = tuple(density / densities[-1] for density in densities)
    for key, given in (("drop_values", values), ("drop_ranges", tops), ("drop_volumes", volumes)):
        if given and len(given) != len(densities):
            message = f"has {len(given) - 1} drop sizes, but the ink has {len(densities) - 1}; give one each"
            fits_without = len(given) == (2 if counted_by == "bits" else 2**bits) or key == "drop_values"
            return Conflict(key, message, (counted_by,) if fits_without else (), given=(counted_by, "bits"))
    too_high = any(top > density + 1e-3 for top, density in zip(tops, densities, strict=False))
    if tops and (too_high or not _rises(tops) or tops[-1] != 1):
        most = ",".join(format_number(round(density, 3)) for density in densities[1:])
        message = f"must rise to 1, and no size can pass its own density: {most}"
        return Conflict("drop_ranges", message, given=(counted_by,))
    tops = tuple(map(min, tops, densities)) or densities
    return Drops(densities, tuple(map(int, values or range(len(densities)))), tops, volumes)


def _rises(numbers: Numbers) -> bool:
    return all(low < high for low, high in pairwise(numbers))
