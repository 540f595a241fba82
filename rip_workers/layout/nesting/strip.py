"""Runs sparrow, which packs polygons into the shortest strip. Only a confined child loads this."""

import spyrrow

from rip_workers.raster.source import Source

Points = list[tuple[float, float]]
_SEED, _THREADS = 1, 2  # both decide the result, so neither may follow the machine
_NO_TIME_LIMIT = 10**7


def solve(
    _source: Source, width: float, items: list[tuple[Points, int, list[int]]], evaluations: int
) -> list[tuple[int, int, float, float]] | None:
    """Places each item's outline that many times, turned by any of its quarters. X is across the strip, and Y along it.

    Returns each placement's item, quarters and shift, or None if the search finds no start.
    """
    # Sparrow's strip runs along its X. Swapping the axes is a mirroring, so its turns go the other way.
    swapped = [
        spyrrow.Item(str(index), [(y, x) for x, y in points], count, [-90.0 * turn % 360 for turn in turns])
        for index, (points, count, turns) in enumerate(items)
    ]
    settings = spyrrow.StripPackingConfig(
        total_computation_time=_NO_TIME_LIMIT,
        max_evaluations=evaluations,
        seed=_SEED,
        num_workers=_THREADS,
        iter_no_imprv_limit=50,
        strike_limit=2,
        n_container_samples=25,
        n_focussed_samples=15,
    )
    try:
        found = spyrrow.StripPackingInstance("sheet", width, swapped).solve(settings).placed_items
    except (ValueError, RuntimeError):
        return None
    return [(int(each.id), round(-each.rotation / 90) % 4, each.translation[1], each.translation[0]) for each in found]
