"""Predicts the colour of any amounts of any inks, printed in order on a paper or a garment.

It is a Yule-Nielsen Neugebauer model with n = 2, in three channels a little sharper than XYZ. It works on the square
roots of the light that is left once the surface's own reflection, the flare, is taken off. A solid ink turns the root
`under` it into `under * through + own`: a transparent ink has only the first part, and an opaque one only the second.
A tint does that on its share of the area, which dot gain enlarges. So the work grows with the inks, and not with their
overprints. Measurements refine all of those figures, and add a polynomial for what is left.

Amounts have the shape (inks, colours), and run from 0 to 1. Colours are Lab, in the shape (colours, 3).
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rip_workers.base.lab import TO_SRGB, Floats, compressed, lab_of_xyz, xyz_of_lab
from rip_workers.base.srgb import to_encoded

# These three suit nine measured presses best, when only their solids are known.
_CHANNELS = 0.7 * np.eye(3) + 0.3 * TO_SRGB
_FLARE = 0.015
GAIN = 0.03  # at half tone, besides what the square root gives
GAIN_SHAPES = 3
WHITE = (100.0, 0.0, 0.0)
_TO_XYZ = np.linalg.inv(_CHANNELS)
_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])
_FEW_INKS = 5
_AT_ONCE = 1 << 14  # colours, so that the polynomial's terms stay in the CPU's cache
Term = tuple[tuple[int, int], ...]  # a product of factors, each an ink and one of the shapes in `term_values`


@dataclass(frozen=True)
class InkModel:
    inks: tuple[str, ...]  # in the order of printing
    flare: Floats  # (3, 1)
    ground: Floats  # (3, 1): its roots
    through: Floats  # (inks, 3, 1); or with a column for each colour, to try many sets of inks at once
    own: Floats  # the same
    gain: Floats  # (inks, 3, GAIN_SHAPES)
    terms: tuple[Term, ...] = ()
    weights: Floats | None = None  # (terms, 3): what each adds to Lab
    white: Floats | None = None  # the XYZ that counts as white, if not the perfect one

    @classmethod
    def from_solids(
        cls,
        inks: Sequence[str],
        solids: ArrayLike,
        *,
        opacities: ArrayLike = 0,
        ground: ArrayLike = WHITE,
        seen_on: ArrayLike | None = None,
        gain: float = GAIN,
    ) -> Self:
        """Returns the model of inks whose `solids` were `seen_on` some paper, which by default is the ground."""
        colours = np.vstack([ground, ground if seen_on is None else seen_on, np.reshape(solids, (-1, 3))])
        light = xyz_of_lab(colours) @ _CHANNELS.T
        least = light.min(axis=0)
        flare = np.minimum(least - 0.2 * np.abs(least) - 1e-5, _FLARE)
        roots, hiding = np.sqrt(light - flare)[..., None], np.reshape(opacities, (-1, 1, 1))
        gains = np.zeros((len(inks), 3, GAIN_SHAPES))
        gains[..., 0] = gain
        return cls(
            tuple(inks), flare[:, None], roots[0], (1 - hiding) * roots[2:] / roots[1], hiding * roots[2:], gains
        )

    @property
    def ground_lab(self) -> Floats:
        return self.lab(np.zeros((len(self.inks), 1)))[0]

    @property
    def solids(self) -> Floats:
        return self.lab(np.eye(len(self.inks)))

    @property
    def overprints(self) -> Floats:
        """The sRGB, from 0 to 1, of each set of solids. The bits of its index are the inks, the first lowest."""
        count = len(self.inks)
        return self.srgb((np.arange(2**count) >> np.arange(count)[:, None] & 1).astype(float))

    def relative(self) -> Self:
        """Returns the model in which the ground counts as white, as the eye takes a paper to be."""
        return replace(self, white=xyz_of_lab(replace(self, white=None).ground_lab))

    def subset(self, places: Sequence[int], names: Sequence[str]) -> Self:
        """Returns the model of some of the inks, in this order and under these names."""
        kept = [at for at, term in enumerate(self.terms) if all(ink in places for ink, _ in term)]
        terms = tuple(tuple((places.index(ink), shape) for ink, shape in self.terms[at]) for at in kept)
        parts = {name: getattr(self, name)[list(places)] for name in ("through", "own", "gain")}
        weights = self.weights[kept] if kept and self.weights is not None else None
        return replace(self, inks=tuple(names), terms=terms, weights=weights, **parts)

    def lab(self, amounts: Floats) -> Floats:
        """Returns the colours of these amounts."""
        lab = compressed(self._xyz(amounts)).T @ _TO_LAB.T.astype(amounts.dtype)
        lab[:, 0] -= 16
        if self.weights is not None:
            for start in range(0, len(lab), _AT_ONCE):
                part = slice(start, start + _AT_ONCE)
                lab[part] += term_values(self.terms, amounts[:, part]).T @ self.weights.astype(amounts.dtype)
        return lab if self.white is None else lab_of_xyz(xyz_of_lab(lab) / self.white.astype(amounts.dtype))

    def srgb(self, amounts: Floats) -> Floats:
        """Returns the same colours as sRGB from 0 to 1."""
        if self.weights is None:
            xyz = self._xyz(amounts).T / (1 if self.white is None else self.white.astype(amounts.dtype))
        else:
            xyz = xyz_of_lab(self.lab(amounts))
        return to_encoded((xyz @ TO_SRGB.T.astype(xyz.dtype)).clip(0, 1))

    def slopes(self, amounts: Floats) -> Floats:
        """Returns how L, a and b change with each amount, in the shape (inks, 3, colours).

        The polynomial is left out: it is small, and a search needs only the direction.
        """
        kind = amounts.dtype
        roots, through, own = self.ground.astype(kind), self.through.astype(kind), self.own.astype(kind)
        slopes = np.empty((len(amounts), 3, amounts.shape[1]), kind)
        for ink, amount in enumerate(amounts):
            area, change = self._area(ink, amount), roots * (through[ink] - 1) + own[ink]
            slopes[:ink] *= 1 + area * (through[ink] - 1)
            slopes[ink] = change * (1 + self.gain[ink, :, :1].astype(kind) * (4 - 8 * amount))
            roots = roots + area * change
        to_xyz = (_TO_XYZ if self.white is None else _TO_XYZ / self.white[:, None]).astype(kind)
        cube_roots = np.maximum(compressed(to_xyz @ (roots**2 + self.flare.astype(kind))), 6 / 29)
        return _TO_LAB.astype(kind) @ (to_xyz @ (slopes * (2 * roots)) / (3 * cube_roots**2))

    def _area(self, ink: int, amount: Floats) -> Floats:
        """Returns the share that a tint seems to cover in each channel."""
        gain, bump = self.gain[ink].astype(amount.dtype), 4 * amount * (1 - amount)
        if not gain[:, 1:].any() and not np.ptp(gain[:, 0]):
            return amount + gain[0, 0] * bump
        off_middle = 2 * amount - 1
        return amount + bump * (gain[:, :1] + off_middle * (gain[:, 1:2] + off_middle * gain[:, 2:]))

    def _xyz(self, amounts: Floats) -> Floats:
        """Returns the colours without the polynomial, in the shape (3, colours)."""
        roots, through, own = (part.astype(amounts.dtype) for part in (self.ground, self.through, self.own))
        for ink, amount in enumerate(amounts):
            roots = roots + self._area(ink, amount) * (roots * (through[ink] - 1) + own[ink])
        return _TO_XYZ.astype(roots.dtype) @ (roots**2 + self.flare.astype(roots.dtype))


def terms_for(count: int) -> tuple[Term, ...]:
    """Returns the polynomial's terms for so many inks. With many, a chart is too small to tell those of high order."""
    most_bends = {1: 1, 2: 2, 3: 2, 4: 1} if count <= _FEW_INKS else {1: 1, 2: 2, 3: 0}
    return tuple(
        tuple(zip(inks, shapes, strict=True))
        for size, most in most_bends.items()
        for inks in itertools.combinations(range(count), size)
        for shapes in itertools.product(range(3), repeat=size)
        if sum(shapes) <= max(most, 2 * (size == 1))
    )


def term_values(terms: Sequence[Term], amounts: Floats) -> Floats:
    """Returns each term for each colour. All are 0 on the bare ground."""
    bump = 4 * amounts * (1 - amounts)
    shapes = amounts, bump, bump * (2 * amounts - 1)
    values = np.ones((len(terms), amounts.shape[1]), amounts.dtype)
    for value, term in zip(values, terms, strict=True):
        for ink, shape in term:
            value *= shapes[shape][ink]
    return values
