"""A print dialog's choices: the values that each may take, and the ticket keys that they become."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rip_api.ipp.offer import Keys, Offer
from rip_workers.base.units import PageRanges
from rip_workers.deliver.ipp import paper
from rip_workers.deliver.ipp.codec import Attributes, Tag, Value, tagged
from rip_workers.ticket.pieces import MOST_COPIES

_TURNS = {3: 0, 4: 270, 5: 90, 6: 180}  # clockwise, for portrait, landscape and the reverse of each
_NO_FINISHING, _NORMAL_QUALITY = 3, 4
_TO_THE_END = 65_535  # a range that ends here or later was left open
_MOST_RANGES = 100
_PLAIN_COLOUR = "auto"
OTHERS = "copies", "media", "media-col", "page-ranges"


class Chosen(NamedTuple):
    keys: Keys
    unsupported: Attributes


def listed_choices(offer: Offer) -> dict[str, dict[Value, Keys]]:
    """Returns each attribute that takes one of a few values, with the keys for each. The first is the default."""

    def among(tag: Tag, keys: dict[Any, Keys]) -> dict[Value, Keys]:
        return dict(zip(tagged(tag, *keys), keys.values(), strict=True))

    only = {
        "job-hold-until": "no-hold",
        "job-sheets": "none",
        "output-bin": "face-up",
        "print-content-optimize": "auto",
        "print-rendering-intent": "auto",
        "print-scaling": "auto",
    }
    turns = {value: {"rotate": (offer.ticket.rotate + turn) % 360} if turn else {} for value, turn in _TURNS.items()}
    return {
        **{name: among(Tag.KEYWORD, {value: {}}) for name, value in only.items()},
        "finishings": among(Tag.ENUM, {_NO_FINISHING: {}}),
        "number-up": among(Tag.INTEGER, {1: {}}),
        "orientation-requested": among(Tag.ENUM, turns),
        "print-color-mode": among(Tag.KEYWORD, offer.colour_modes | {_PLAIN_COLOUR: {}}),
        "print-quality": among(Tag.ENUM, {_NORMAL_QUALITY: {}}),
        "printer-resolution": among(Tag.RESOLUTION, {resolution_of(offer): {}}),
        "sides": among(Tag.KEYWORD, offer.sides),
    }


def resolution_of(offer: Offer) -> tuple[int, int]:
    return max(round(offer.ticket.dpi.x), 1), max(round(offer.ticket.dpi.y), 1)


def most_copies(offer: Offer) -> int:
    return 1 if offer.ticket.makes_meshes else MOST_COPIES


def chosen(asked: Attributes, offer: Offer) -> Chosen:
    """Returns the keys for a job's attributes, and the attributes that cannot be honoured."""
    listed, result = listed_choices(offer), Chosen({}, {})
    for name, values in asked.items():
        if name not in (*listed, *OTHERS):
            result.unsupported[name] = [Value(Tag.UNSUPPORTED)]
            continue
        keys = None
        if name == "page-ranges":
            keys = _pages(values)
        elif len(values) == 1 and values[0].tag == Tag.NO_VALUE:
            keys = {}
        elif len(values) == 1 and name in listed:
            keys = None if values[0].members is not None else listed[name].get(_as_listed(values[0]))
        elif len(values) == 1:
            keys = _copies(values[0], offer) if name == "copies" else _media(values[0], offer)
        if keys is None:
            result.unsupported[name] = values
        else:
            result.keys.update(keys)
    return result


def _as_listed(value: Value) -> Value:
    return value._replace(tag=Tag.KEYWORD) if value.tag == Tag.NAME else value


def _copies(value: Value, offer: Offer) -> Keys | None:
    if value.tag != Tag.INTEGER or not 1 <= value.plain <= most_copies(offer):
        return None
    return {} if value.plain == offer.ticket.copies else {"copies": value.plain}


def _pages(values: Sequence[Value]) -> Keys | None:
    if len(values) > _MOST_RANGES or any(value.tag != Tag.RANGE for value in values):
        return None
    spans, before = [], 0
    for first, last in (value.plain for value in values):
        if not before < first <= last:
            return None
        spans.append((first, None if last >= _TO_THE_END else last))
        before = last
    return {"pages": str(PageRanges(tuple(spans)))}


def _media(value: Value, offer: Offer) -> Keys | None:
    """Returns the keys for `media` or `media-col`. A tray or a kind of paper alone asks for no other size."""
    if value.members is not None and not value.members.keys() & {"media-size", "media-size-name"}:
        return {}
    names = value.plain.get("media-size-name", []) if value.members is not None else [value.plain]
    found = [medium for medium, _ in paper.described({"asked": [value.plain]}, "asked")]
    found += paper.named({"asked": names}, "asked")
    medium = offer.medium_of(found[0].size) if found and not found[0].is_roll else None
    return medium.keys if medium else None
