"""The model of inks as a calibration file holds it."""

import numpy as np

from rip_workers.inks.model import InkModel
from rip_workers.press.calibration import StoredModel

_DIGITS = 6


def model_from(stored: StoredModel) -> InkModel:
    flare, ground, through, own = (
        np.array(part)[..., None] for part in (stored.flare, stored.ground, stored.through, stored.own)
    )
    terms = tuple(tuple(zip(term[::2], term[1::2], strict=True)) for term in stored.terms)
    weights = np.array(stored.weights) if terms else None
    white = None if stored.white is None else np.array(stored.white)
    return InkModel(tuple(stored.inks), flare, ground, through, own, np.array(stored.gain), terms, weights, white)


def stored_model(model: InkModel) -> StoredModel:
    columns = {name: getattr(model, name)[..., 0] for name in ("flare", "ground", "through", "own")}
    arrays = columns | {"gain": model.gain, "weights": model.weights, "white": model.white}
    return StoredModel(
        inks=list(model.inks),
        terms=[[part for factor in term for part in factor] for term in model.terms],
        **{name: array.round(_DIGITS).tolist() for name, array in arrays.items() if array is not None},
    )
