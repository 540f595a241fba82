"""Fits the model of inks to measured patches, and finds the patches that were misread."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rip_workers.base.lab import Floats, delta_e
from rip_workers.inks.model import InkModel, term_values, terms_for

_PULL = 3.0  # in delta E for each unit: how firmly the figures are held near those that the solids give
_RIDGES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 30)
_BEND_COST = 3  # a term with a bend is likelier to be noise
_MISREAD, _MISREAD_TIMES = 5.0, 7  # delta E, and times the median error; a misread patch is beyond both
_MOST_STEPS = 25
_FEWEST_FOR_EACH = 8  # patches for each ink, or they can neither carry the polynomial nor outvote each other
_OPAQUE_ON = 50  # lightness: on a darker ground, inks that show must hide it


class Fit(NamedTuple):
    model: InkModel
    errors: Floats  # of each patch, when the polynomial is fitted to the others
    is_misread: Floats


def fit(inks: tuple[str, ...], amounts: Floats, lab: Floats) -> Fit:
    """Returns the model of these patches, without those that the others contradict. The ground must be among them."""
    model = _layers_fitted(_first_guess(inks, amounts, lab), amounts, lab)
    errors = delta_e(model.lab(amounts), lab)
    if len(lab) < _FEWEST_FOR_EACH * len(inks):
        return Fit(model, errors, np.zeros(len(lab), bool))
    is_misread = errors > max(2 * _MISREAD, _MISREAD_TIMES * np.median(errors))
    for _ in range(2):
        errors = _with_polynomial(model, amounts, lab, ~is_misread)[1]
        is_misread = errors > max(_MISREAD, _MISREAD_TIMES * np.median(errors))
    if is_misread.any():
        model = _layers_fitted(model, amounts[:, ~is_misread], lab[~is_misread])
    return Fit(*_with_polynomial(model, amounts, lab, ~is_misread), is_misread)


def _first_guess(inks: tuple[str, ...], amounts: Floats, lab: Floats) -> InkModel:
    """Returns the model from the patches that are nearest to the ground and to each solid."""
    corners = np.vstack([np.zeros(len(inks)), np.eye(len(inks))])
    distances = np.abs(amounts.T[None] - corners[:, None]).sum(axis=2)
    ground, *solids = (np.median(lab[row <= row.min() + 1e-6], axis=0) for row in distances)
    opacities = [0.9 if ground[0] < _OPAQUE_ON or solid[0] > ground[0] + 2 else 0.02 for solid in solids]
    return InkModel.from_solids(inks, solids, opacities=opacities, ground=ground)


def _layers_fitted(start: InkModel, amounts: Floats, lab: Floats) -> InkModel:
    names = ("ground", "flare", "through", "own", "gain")
    first = np.concatenate([getattr(start, name).ravel() for name in names])
    ends = np.cumsum([getattr(start, name).size for name in names])[:-1]
    # Errors of colour count for less where there is much of it, as in CIEDE2000, and the ground must be right.
    weights = np.ones_like(lab) * np.where(amounts.any(axis=0), 1, 3)[:, None]
    weights[:, 1:] /= 1 + 0.02 * np.hypot(*lab[:, 1:].T)[:, None]

    def model_of(figures: Floats) -> InkModel:
        parts = zip(names, np.split(figures, ends), strict=True)
        changed: dict[str, Any] = {name: part.reshape(getattr(start, name).shape) for name, part in parts}
        return replace(start, **changed)

    def misses(figures: Floats) -> Floats:
        return np.r_[((model_of(figures).lab(amounts) - lab) * weights).ravel(), _PULL * (figures - first)]

    return model_of(least_squares(misses, first, loss="soft_l1", ftol=1e-3, max_nfev=_MOST_STEPS).x)


def _with_polynomial(model: InkModel, amounts: Floats, lab: Floats, is_used: Floats) -> tuple[InkModel, Floats]:
    """Returns the model with the polynomial that best predicts each used patch from the others, and those errors."""
    terms, plain = terms_for(len(model.inks)), model.lab(amounts)
    values, left = term_values(terms, amounts).T, lab - plain
    costs = np.diag([float(_BEND_COST ** sum(shape for _, shape in term)) for term in terms])
    used, tries = values[is_used], []
    for ridge in _RIDGES:
        inverse = np.linalg.inv(used.T @ used + ridge * costs)
        weights = inverse @ used.T @ left[is_used]
        leverage = ((values @ inverse) * values).sum(axis=1) * is_used
        errors = delta_e(lab - (left - values @ weights) / (1 - leverage)[:, None], lab)
        tries.append((errors[is_used].mean(), weights, errors))
    _, weights, errors = min(tries, key=lambda each: each[0])
    return replace(model, terms=terms, weights=weights), errors
