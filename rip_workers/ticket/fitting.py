"""Which ticket keys can take a file, judged by how it starts."""

import re

HEAD_BYTES = 4096
_IMAGE = rb"\x89PNG|II[*+]\0|MM\0[*+]|BM|GIF8|\xff\xd8\xff|P[1-6]\s|RIFF"
_BY_TEXT: tuple[tuple[str, list[str]], ...] = (
    ("stochastic-rip-calibration", ["calibration"]),
    ("stochastic-rip stack palette", ["stack_palette"]),
    ("stochastic-rip stack key", []),  # the key of a printed grid
    (r"begin_data_format|^\s*(cgats|cti\d|it8)|\A[^\n]*\binput\b", ["calibration"]),
    (r"colorexchangeformat|<(\w+:)?cxf\b", ["spot_colours"]),
    (r"\A[^\n]*\b(recipe|(lab|cmyk)\b|l\*?\W+a\*?\W+b\b|c\W+m\W+y\W+k\b|cyan\W+magenta)", ["spot_colours"]),
    (r"filament|transmission|\btd\b", ["filaments"]),
    (r"colou?r|#[0-9a-f]{6}|\A[^\n]*\bname\b", ["filaments", "spot_colours"]),
    (r"\d", ["calibration"]),  # a table of tones may have any headings, or none
)


def keys_for(head: bytes) -> list[str]:
    """Returns the keys that can take a file whose first HEAD_BYTES are `head`."""
    if head[36:40] == b"acsp":
        return ["output_profile"] if head[16:20] in (b"CMYK", b"GRAY") else []
    if head.startswith(b"\x93NUMPY"):
        return ["spread_kernel"]
    if head.startswith(b"ASEF"):
        return ["spot_colours"]
    if re.match(_IMAGE, head):
        return ["threshold_image"]
    text = head.decode("utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8", "replace").lower()
    if "\0" in text or text.startswith("%"):
        return []
    return next((keys for pattern, keys in _BY_TEXT if re.search(pattern, text, re.MULTILINE)), [])
