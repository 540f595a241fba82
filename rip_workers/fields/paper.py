"""Sizes of paper and other media, by name or by their sides."""

import math
import re
from contextlib import suppress
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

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


def stock_size(stock: str) -> tuple[float, float]:
    """Returns width and length in millimetres, from a paper's size or a roll's width. A roll's length is infinite."""
    with suppress(ValueError):
        return paper_size(stock)
    with suppress(ValueError):
        if parse_length(stock):
            return parse_length(stock), math.inf
    raise ValueError(f"{stock!r} is not a paper size or a roll's width; give one such as A4, 4x6in or 62mm")


def edge_widths(edges: str) -> tuple[float, float, float, float]:
    """Returns the left, top, right and bottom width in millimetres, from one length, two or all four."""
    widths = [parse_length(part) for part in re.split(r'(?<=[a-z"])[\s,]+|,\s+', edges.strip().lower())]
    if len(widths) not in (1, 2, 4):
        raise ValueError(f"{edges!r} has {len(widths)} lengths; give one, or four for left, top, right and bottom")
    left, top, right, bottom = widths * (4 // len(widths))
    return left, top, right, bottom


def _known_stock(stock: str) -> str:
    stock_size(stock)
    return stock


def _known_edges(edges: object) -> str:
    text = ", ".join(map(str, edges)) if isinstance(edges, list | tuple) else str(edges)
    edge_widths(text)
    return text


Stock = Annotated[str, AfterValidator(_known_stock)]
Edges = Annotated[str, BeforeValidator(_known_edges)]
