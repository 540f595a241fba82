"""Parses an SVG into a tree of bounded size, and reads its names, references and lengths."""

import gzip
import io
import re
import zlib
from typing import BinaryIO
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.source import Source

SVG = "{http://www.w3.org/2000/svg}"
XLINK_HREF = "{http://www.w3.org/1999/xlink}href"
NUMBER = r"[-+]?(?:\d{1,15}\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?"
PX_PER_INCH = 96
MAX_DEPTH = 500  # where librsvg gives up
_MAX_COPIES = 1_000_000
_PX_PER_UNIT = {"": 1, "px": 1, "in": 96, "mm": 96 / 25.4, "cm": 96 / 2.54, "pt": 96 / 72, "pc": 16, "em": 16, "ex": 8}
_TREE_BYTES_PER_BYTE = 20


def parse(file: BinaryIO, source: Source) -> tuple[Element, bytes]:
    """Returns the root of a plain or gzipped SVG, and the start of its text, for the comments that the tree lacks."""
    most = source.limits.max_memory // _TREE_BYTES_PER_BYTE
    try:
        data = file.read(most + 1)
        if data.startswith(b"\x1f\x8b"):
            data = gzip.open(io.BytesIO(data)).read(most + 1)  # noqa: SIM115
        if len(data) > most:
            raise InputError(
                keyed("the SVG is larger than the limit of {:,} bytes; simplify it, or raise {RIP_MAX_MEMORY}", most)
            )
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, OSError, EOFError, zlib.error, ValueError, LookupError) as error:
        raise InputError(f"the SVG is damaged or truncated ({excerpt(str(error))}); export it again") from None
    level = [root]
    for _ in range(MAX_DEPTH):
        for element in level:
            if not element.tag.startswith("{"):
                element.tag = SVG + element.tag
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"the SVG's parts are nested more than {MAX_DEPTH} deep; ungroup them and export it again")
    if _copies(root, by_id(root), {}) > _MAX_COPIES:
        raise InputError(f"the SVG copies its parts more than {_MAX_COPIES:,} times; simplify it and export it again")
    return root, data[:8192].replace(b"\0", b"")  # without the zeros, UTF-16 reads as ASCII


def _copies(element: Element, ids: dict[str, Element], known: dict[Element, int]) -> int:
    """Returns how many copies the `use` elements within this one make, with the copies within those."""
    if element not in known:
        known[element] = 0  # ends a cycle
        targets = [ids.get(target_id(use)) for use in element.iter(f"{SVG}use")]
        known[element] = sum(1 + _copies(target, ids, known) for target in targets if target is not None)
    return known[element]


def by_id(root: Element) -> dict[str, Element]:
    """Returns the first element with each id."""
    return {name: element for element in reversed(list(root.iter())) if (name := element.get("id"))}


def tag(element: Element) -> str:
    """Returns an element's name without the SVG namespace. Other namespaces stay, so those names match nothing."""
    return element.tag.removeprefix(SVG)


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def href(element: Element) -> str:
    return (element.get("href") or element.get(XLINK_HREF) or "").strip()


def target_id(element: Element) -> str:
    """Returns the id in this file that an element refers to, or nothing."""
    link = href(element)
    return unquote(link[1:]) if link.startswith("#") else ""


def pixels(length: str, *, em: float = 16, whole: float = 0, default: float = 0) -> float:
    """Returns a length in px, or `default` if it cannot be read. A percentage is of `whole`."""
    found = re.fullmatch(rf"\s*({NUMBER})\s*([a-z%]*)\s*", length.lower())
    unit = found and (_PX_PER_UNIT | {"em": em, "rem": 16, "%": whole / 100}).get(found[2])
    return float(found[1]) * unit if found and unit else default


def warn_of_link(target: str, source: Source) -> None:
    text = f"the SVG links to {excerpt(target, 60)!r}, which is not read; embed it to print it"
    source.warn(Notice("not_printed", text))
