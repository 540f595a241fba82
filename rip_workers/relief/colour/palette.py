"""Every stack of layers that a set of filaments can print, and the colour of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.fields.types import conflict
from rip_workers.relief.colour.filaments import Filament
from rip_workers.relief.colour.spaces import to_lab

MAX_STACKS = 100_000
NO_FILAMENT = -1
EMPTY = 0  # the index of the stack without material


@dataclass(frozen=True, eq=False)
class Palette:
    """The stacks that can be printed, with their filaments and colours.

    Stacks are known by index, never by colour, since many stacks share a colour. Index 0 is the empty stack.
    """

    filaments: tuple[Filament, ...]
    stacks: np.ndarray  # (stacks, layers) filament indices from the bed up, NO_FILAMENT above the top
    colours: np.ndarray  # (stacks, 3) sRGB, not rounded
    layer_height: float
    base_height: float
    base_filament: int
    model: str  # average, translucent, measured or backlit

    @property
    def columns(self) -> np.ndarray:
        """The stacks with the base, if there is one, as their lowest layer."""
        if not self.base_height:
            return self.stacks
        return np.column_stack(
            [np.where(np.arange(len(self.stacks)) == EMPTY, NO_FILAMENT, self.base_filament), self.stacks]
        )

    @property
    def levels(self) -> np.ndarray:
        """The heights in mm that bound the layers of `columns`."""
        tops = self.base_height + self.layer_height * np.arange(self.stacks.shape[1] + 1)
        return np.append(0, tops) if self.base_height else tops

    @property
    def heights(self) -> np.ndarray:
        """The number of layers in each stack."""
        return (self.stacks >= 0).sum(axis=1)

    @property
    def changes(self) -> np.ndarray:
        """How often the filament changes within each stack."""
        return ((self.stacks[:, 1:] != self.stacks[:, :-1]) & (self.stacks[:, 1:] >= 0)).sum(axis=1)

    def layer_bits(self, *filaments: int) -> np.ndarray:
        """Returns, for each stack, a number with bit n set where layer n of its column is one of these filaments."""
        columns = self.columns
        bits = np.isin(columns, filaments) @ (1 << np.arange(columns.shape[1]))
        return bits.astype(np.min_scalar_type(2 ** columns.shape[1] - 1))

    def preferred(self) -> np.ndarray:
        """Returns the stacks with material, best first: fewest layers, then fewest changes, then filament order."""
        order = np.lexsort((self.changes, self.heights))
        return order[self.heights[order] > 0]

    def with_bare_base(self) -> "Palette":
        """Returns the palette with one more stack, the last, which is the base alone. No colour is matched to it."""
        colours = np.vstack([self.colours, self.filaments[self.base_filament].colour])
        return replace(self, stacks=np.vstack([self.stacks, self.stacks[EMPTY]]), colours=colours)

    def only(self, indices: np.ndarray) -> "Palette":
        return replace(self, stacks=self.stacks[indices], colours=self.colours[indices])


def all_stacks(filaments: int, layers: int) -> np.ndarray:
    """Returns the empty stack, then every gap-free stack, short ones first."""
    count = sum(filaments**height for height in range(1, layers + 1))
    if count > MAX_STACKS:
        raise conflict(
            "stack_layers",
            keyed(
                "{} filaments in {} layers make {:,} stacks, and the limit is {:,}; lower "
                "{stack_layers} or pick fewer filaments with {use_filaments}",
                filaments,
                layers,
                count,
                MAX_STACKS,
            ),
        )
    blocks = [np.full((1, layers), NO_FILAMENT)]
    for height in range(1, layers + 1):
        block = np.indices((filaments,) * height).reshape(height, -1).T
        blocks.append(np.pad(block, ((0, 0), (0, layers - height)), constant_values=NO_FILAMENT))
    return np.concatenate(blocks).astype(np.int32)


def lightest(filaments: Sequence[Filament]) -> int:
    """Returns the index of the lightest filament."""
    return int(to_lab(np.array([filament.colour for filament in filaments]))[:, 0].argmax())


def average_colours(filaments: Sequence[Filament], stacks: np.ndarray) -> np.ndarray:
    """Returns each stack's colour as the mean of its layers' sRGB values."""
    colours = np.array([*(filament.colour for filament in filaments), (0, 0, 0)])
    return colours[stacks].sum(axis=1) / np.maximum((stacks >= 0).sum(axis=1, keepdims=True), 1)
