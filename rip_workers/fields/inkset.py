"""Which plates a job makes."""

import re
from typing import NamedTuple

CMYK = ("C", "M", "Y", "K")
PROCESS_PLATES = ("C", "M", "Y", "K", "LC", "LM", "LY")
LIGHT_OF = {"C": "LC", "M": "LM", "Y": "LY"}
PROCESS_SETS = {
    "K": ("K",),
    "CMY": ("C", "M", "Y"),
    "CMYK": CMYK,
    "CcMmY": ("C", "M", "Y", "LC", "LM"),
    "CcMmYK": ("C", "M", "Y", "K", "LC", "LM"),
    "CcMmYy": ("C", "M", "Y", "LC", "LM", "LY"),
    "CcMmYyK": PROCESS_PLATES,
}
ALL_SPOTS = "all"
MAX_SPOTS = 56  # Ghostscript separates 64 colourants at most
_MEANT_AS_PROCESS = r"[cmykl]*|cmyk.*|s?rgba?|gr[ae]y(scale)?|mono(chrome)?|b/?w|colou?r|\d+"
_PROCESS_NAMES = {"cyan", "magenta", "yellow", "black", "none", *(plate.lower() for plate in PROCESS_PLATES)}
_PLATES = {plate.casefold(): plate for plate in PROCESS_PLATES}
_PLATES |= {"cyan": "C", "magenta": "M", "yellow": "Y", "black": "K"}
_PLATES |= {"light cyan": "LC", "light magenta": "LM", "light yellow": "LY"}


class InkSet(NamedTuple):
    """The process plates, the spot plates asked for by name, and whether every other spot gets a plate too."""

    process: tuple[str, ...] = ("K",)
    spots: tuple[str, ...] = ()
    all_spots: bool = False
    is_own: bool = False  # artwork is separated into the spots; with `all_spots`, into some that are yet to be proposed

    @property
    def is_grey(self) -> bool:
        return self == InkSet()

    def __str__(self) -> str:
        names = [name for name, plates in PROCESS_SETS.items() if plates == self.process]
        return ",".join([*names, *map(quoted, self.spots), *[ALL_SPOTS] * self.all_spots])


def plate_name(ink: str) -> str:
    """Returns the plate that an ink's name means, such as C for cyan. A spot keeps its name."""
    return _PLATES.get(ink.strip().casefold(), ink.strip())


def quoted(name: str) -> str:
    """Returns the name of a spot or a layer as it is written in a list."""
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;="]', name) else name


def unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1].replace('""', '"') if re.fullmatch(r'".*"', text) else text


def split_outside_quotes(text: str, separators: str) -> list[str]:
    if text.count('"') % 2:
        raise ValueError(f"{text!r} has a quote that is not closed")
    parts, inside = [""], False
    for letter in text:
        inside ^= letter == '"'
        if letter in separators and not inside:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def parse_inks(value: object) -> InkSet:
    """Reads an ink set such as `CMYK`, `CcMmYK,Varnish`, `CMYK,all` or spots alone, or the same as a list."""
    if isinstance(value, InkSet):
        return value
    if isinstance(value, str):
        names = [unquoted(part) for part in split_outside_quotes(value, ",")]
    elif isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        names = [name.strip() for name in value]
    else:
        raise ValueError(f"{value!r} is not an ink set; write one like CMYK or CMYK,Varnish")
    first, *rest = [name for name in names if name] or [""]
    process = next((plates for name, plates in PROCESS_SETS.items() if name.lower() == first.lower()), None)
    if process is None and re.fullmatch(_MEANT_AS_PROCESS, first.lower()):
        raise ValueError(
            f"{first!r} is not an ink set; start with one of {', '.join(PROCESS_SETS)}, then name spots: CMYK,Varnish"
        )
    if process is None:
        process, rest = (), [first, *rest]
        late = [name for name in rest if name.lower() in map(str.lower, PROCESS_SETS)]
        if late:
            raise ValueError(f"{late[0]!r} must come first, before the spots")
    spots = tuple(name for name in rest if name.lower() != ALL_SPOTS)
    _check_spots(spots)
    return InkSet(process, spots, len(spots) < len(rest))


def _check_spots(spots: tuple[str, ...]) -> None:
    if len(spots) > MAX_SPOTS:
        raise ValueError(f"{len(spots)} spots are too many; name at most {MAX_SPOTS}")
    folded = [name.casefold() for name in spots]
    for name in spots:
        if name.lower() in _PROCESS_NAMES:
            raise ValueError(f"{name!r} is not a spot; process inks belong in the first name, such as CMYK")
        if len(name) > 127 or not name.isprintable():
            raise ValueError(f"{name[:40]!r} is not a spot's name; use at most 127 printable characters")
        if folded.count(name.casefold()) > 1:
            raise ValueError(f"the spot {name!r} is named twice; keep one")
