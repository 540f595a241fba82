"""How well some filaments can make a picture's colours, and which few of a library make them best."""

from collections.abc import Sequence

import numpy as np

from rip_workers.relief.colour.filaments import Filament
from rip_workers.relief.colour.palette import Palette, all_stacks, average_colours, lightest
from rip_workers.relief.colour.spaces import in_space, to_lab
from rip_workers.relief.colour.translucence import translucent_colours

_MOST_TRIED, _MOST_LAYERS = 32, 4


def colour_errors(colours: np.ndarray, made: np.ndarray, space: str = "lab") -> np.ndarray:
    """Returns the distance from each sRGB colour to the nearest of `made`. In lab it is the CIE 1976 difference."""
    wanted, points = in_space(colours, space), in_space(made, space)
    squares = [
        ((points**2).sum(axis=1) - 2 * part @ points.T).min(axis=1) for part in np.array_split(wanted, 16) if len(part)
    ]
    return np.sqrt((np.concatenate(squares) + (wanted**2).sum(axis=1)).clip(0))


def best_filaments(
    library: Sequence[Filament],
    count: int,
    colours: np.ndarray,
    like: Palette,
    space: str = "lab",
    *,
    base: Filament | None = None,
) -> tuple[list[Filament], float]:
    """Returns the `count` filaments that match these colours best, and their mean colour error.

    The stacks are built like those of the palette `like`. The search is greedy: it adds the best filament one at a
    time, and then tries once to exchange each. A `base` is always among them.
    """

    def mean_error(chosen: list[Filament]) -> float:
        stacks = all_stacks(len(chosen), min(like.stacks.shape[1], _MOST_LAYERS - (len(chosen) > 6)))
        palette = Palette(
            tuple(chosen),
            stacks,
            average_colours(chosen, stacks),
            like.layer_height,
            like.base_height,
            chosen.index(base) if base else lightest(chosen),
            "",
        )
        is_translucent = like.model == "translucent" and all(filament.td for filament in chosen)
        made = translucent_colours(chosen, palette.columns, palette.levels) if is_translucent else palette.colours
        return float(colour_errors(colours, made[1:], space).mean())

    def with_best(chosen: list[Filament]) -> list[Filament]:
        return min(([*chosen, other] for other in tried if other not in chosen), key=mean_error)

    tried, kept = most_varied(library), [base] if base else []
    chosen = kept
    for _ in range(min(count, len(tried)) - len(kept)):
        chosen = with_best(chosen)
    for _ in chosen[len(kept) :]:
        chosen = with_best(kept + chosen[len(kept) + 1 :])
    return sorted(chosen, key=library.index), mean_error(chosen)


def most_varied(library: Sequence[Filament]) -> list[Filament]:
    """Returns up to _MOST_TRIED filaments, each the furthest in colour from those before it."""
    points, picked = to_lab(np.array([filament.colour for filament in library])), [lightest(library)]
    while len(picked) < min(len(library), _MOST_TRIED):
        distances = np.linalg.norm(points[:, None] - points[picked], axis=2).min(axis=1)
        distances[picked] = -1
        picked.append(int(distances.argmax()))
    return [library[index] for index in picked]
