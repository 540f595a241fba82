"""Sizes of paper and other media, by name or by their sides."""

import re
from typing import Annotated

from pydantic import AfterValidator

from rip_workers.base.units import parse_length

_PAPERS = {
    "a0": "841x1189mm",
    "a1": "594x841mm",
    "a2": "420x594mm",
    "a3": "297x420mm",
    "a4": "210x297mm",
    "a5": "148x210mm",
    "a6": "105x148mm",
    "letter": "8.5x11in",
    "legal": "8.5x14in",
    "tabloid": "11x17in",
}


def paper_size(paper: str) -> tuple[float, float]:
    """Returns width and height in millimetres, from a name such as A4 or a size such as 4x6in."""
    text = paper.strip().lower()
    found = re.fullmatch(r'([\d.,]+)\s*([a-wyz"]*)\s*[x×]\s*([\d.,]+)\s*([a-z"]+)', _PAPERS.get(text, text))
    if found:
        width, height = parse_length(found[1] + (found[2] or found[4])), parse_length(found[3] + found[4])
        if width and height:
            return width, height
    raise ValueError(f"{paper!r} is not a paper size; give one such as 4x6in, or one of {', '.join(_PAPERS)}")


def _known_paper(paper: str) -> str:
    paper_size(paper)
    return paper


Paper = Annotated[str, AfterValidator(_known_paper)]
