"""The steps of separation in which one ink depends on the others. Amounts are float32 planes from 0 to 1."""

from collections.abc import Mapping

import numpy as np

from rip_workers.screens.layout import Array

Amounts = dict[str, Array]
COLOURS = ("C", "M", "Y")
_GREY_WEIGHTS = {"C": 0.3, "M": 0.59, "Y": 0.11}
_TINY = np.float32(1e-9)


def fold_into_black(amounts: Amounts) -> None:
    """For a job whose only process ink is black."""
    grey = sum(weight * amounts.pop(ink) for ink, weight in _GREY_WEIGHTS.items())
    amounts["K"] = _overprinted(amounts["K"], np.minimum(grey, 1))


def generate_black(amounts: Amounts, black_range: tuple[float, float] | None, levels: Mapping[str, float]) -> None:
    """Share the grey between black and colour; with no `black_range`, colour takes it all.

    Inks multiply where they overprint, so the grey is shared as factors of the light let through. That keeps the tone.
    """
    common = np.minimum(np.minimum(amounts["C"], amounts["M"]), amounts["Y"])
    grey = coloured_grey = _overprinted(amounts.pop("K"), common)
    if black_range:
        lower, upper = black_range
        amounts["K"] = grey * np.clip((grey - lower) / (upper - lower), 0, 1)
        coloured_grey = (grey - amounts["K"]) / np.maximum(1 - amounts["K"], _TINY)
    clear = np.maximum(1 - common, _TINY)
    for ink in COLOURS:
        amounts[ink] = _overprinted((amounts[ink] - common) / clear, np.minimum(coloured_grey * levels[ink], 1))


def darkness(amounts: Amounts, weights: Mapping[str, float]) -> Array:
    """How dark the pixel looks, and so how well it hides the dots of full inks."""
    return np.minimum(sum(weights[ink] * amounts[ink] for ink in COLOURS) + amounts.get("K", 0), 1)


def split_light(amount: Array, ratio: float, peak: Array) -> tuple[Array, Array]:
    """Full and light ink with `full + ratio * light == amount`. Light rises alone to `peak`, then gives way."""
    turn = ratio * peak
    full = np.maximum(amount - turn, 0) / (1 - turn)
    return full, (amount - full) / ratio


def trade_light_for_full(amounts: Amounts, pairs: Mapping[str, tuple[str, float]], limit: float) -> None:
    """Come down towards a total limit without changing the colour. `pairs` gives each ink's light ink and ratio."""
    saving = sum((1 - ratio) * amounts[light] for light, ratio in pairs.values())
    share = np.clip((sum(amounts.values()) - limit) / np.maximum(saving, _TINY), 0, 1)
    for full, (light, ratio) in pairs.items():
        traded = share * amounts[light]
        amounts[full], amounts[light] = amounts[full] + ratio * traded, amounts[light] - traded


def limit_total(planes: Amounts, limit: int) -> None:
    """Scale 16-bit planes down until their sum fits. Black is spared, since it gives most darkness for its ink."""
    room: Array | int = limit
    if "K" in planes:
        planes["K"] = np.minimum(planes["K"], min(limit, 65535))
        room = limit - planes["K"].astype(np.float32)
    others = [ink for ink in planes if ink != "K"]
    total = sum(planes[ink].astype(np.float32) for ink in others)
    scale = np.minimum(room / np.maximum(total, 1), 1)
    for ink in others:
        planes[ink] = (planes[ink] * scale).astype(np.uint16)


def _overprinted(first: Array, second: Array) -> Array:
    return first + second * (1 - first)
