"""sRGB colours as people write them."""

import re
from collections.abc import Iterable

Rgb = tuple[int, int, int]
GREY_WEIGHTS = (0.3, 0.59, 0.11)  # of red, green and blue, as PostScript has them


def parse_colour(value: object) -> Rgb:
    """Reads #rrggbb (the # and a trailing ff are optional), #rgb, three numbers up to 255, or a CSS name."""
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value).strip().lower()
    parts: tuple[int, ...] = ()
    six_digits = re.fullmatch(r"(?:#|0x)?([0-9a-f]{6})(?:ff)?", text)
    three_numbers = re.fullmatch(r"(?:rgb)?\(?\s*(\d{1,3})[,;\s]+(\d{1,3})[,;\s]+(\d{1,3})\s*\)?", text)
    if isinstance(value, str) and six_digits:
        parts = tuple(bytes.fromhex(six_digits[1]))
    elif re.fullmatch(r"#[0-9a-f]{3}", text):
        parts = tuple(17 * int(digit, 16) for digit in text[1:])
    elif three_numbers:
        parts = tuple(map(int, three_numbers.groups()))
    else:
        from PIL import ImageColor  # slow to load, and only a CSS name needs it

        parts = ImageColor.getrgb(text) if text in ImageColor.colormap else ()
    if not parts or max(parts) > 255:
        raise ValueError(f"{value!r:.60} is not a colour; write one like #00a0e0")
    return parts[0], parts[1], parts[2]


def parse_ticket_colour(value: object) -> Rgb:
    """Tickets may also leave the # out of the short form, since a shell would take it for a comment."""
    is_short = isinstance(value, str) and re.fullmatch(r"[0-9a-fA-F]{3}", value.strip())
    return parse_colour(f"#{str(value).strip()}" if is_short else value)


def to_hex(colour: Iterable[float]) -> str:
    return "#" + "".join(f"{round(part):02x}" for part in colour)
