"""Finds how many of an SVG's px make an inch, which depends on the program that wrote it."""

import math
import re
from xml.etree.ElementTree import Element

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.raster.svg.tree import PX_PER_INCH, pixels

_INKSCAPE_VERSION = "{http://www.inkscape.org/namespaces/inkscape}version"
_ILLUSTRATOR, _OLD_INKSCAPE = 72, 90  # px in an inch
_OLD_INKSCAPE_PAGES = ((744.09, 1052.36), (1052.36, 1488.19))  # A4 and A3, in its px


def settle(root: Element, head: bytes) -> tuple[int, Notice | None]:
    """Returns the px in an inch of the root's size, and a warning if that is a guess.

    An old Inkscape file that states a physical size but no viewBox is given one, since its contents are in old px.
    """
    sides = root.get("width", ""), root.get("height", "")
    is_physical = [bool(re.search("in|mm|cm|pt|pc", side.lower())) for side in sides]
    is_old = _is_from_old_inkscape(root)
    if any(is_physical):
        if is_old and "viewBox" not in root.attrib and min(map(pixels, sides)) > 0:
            scale = _OLD_INKSCAPE / PX_PER_INCH
            box = [pixels(side) * (scale if has_unit else 1) for side, has_unit in zip(sides, is_physical, strict=True)]
            root.set("viewBox", "0 0 {} {}".format(*box))
            root.attrib |= {"width": str(box[0] / scale), "height": str(box[1] / scale)}
        return PX_PER_INCH, None
    # Old versions of Inkscape may drop Illustrator's comment, but keep this attribute of its root.
    if _is_from_illustrator(root, head) or (is_old and "enable-background" in root.attrib):
        return _ILLUSTRATOR, _guess("Illustrator", _ILLUSTRATOR)
    if is_old:
        return _OLD_INKSCAPE, _guess("Inkscape before 0.92", _OLD_INKSCAPE)
    return PX_PER_INCH, None


def _guess(maker: str, inch: int) -> Notice:
    text = keyed("the SVG is from {}, so {} of its px make an inch; give {--width} for another size", maker, inch)
    return Notice("size_guessed", text)


def _is_from_illustrator(root: Element, head: bytes) -> bool:
    """Whether Illustrator made the page. Saving it again in Inkscape does not change its numbers."""
    maker = re.search(rb"Generator: Adobe Illustrator|ns\.adobe\.com/AdobeIllus|(Created with Inkscape)", head)
    # Its "Export As" may write no comment, but names the layer on the root.
    return bool(root.get("data-name") or (maker and not maker[1]))


def _is_from_old_inkscape(root: Element) -> bool:
    """Whether Inkscape before 0.92 saved the file, or Sodipodi, from which it came."""
    version = re.match(r"(\d{1,4})\.(\d{1,4})", root.get(_INKSCAPE_VERSION, ""))
    if version:
        return (int(version[1]), int(version[2])) < (0, 92)
    if any("sodipodi" in name and name.endswith("}version") for name in root.attrib):
        return True
    # Its "Plain SVG" states no version, but these page sizes come from no other program.
    size = sorted(pixels(root.get(side, "")) for side in ("width", "height"))
    is_in_px = not re.search("in|mm|cm|pt|pc", root.get("width", ""))
    return is_in_px and any(math.dist(size, page) < 0.02 for page in _OLD_INKSCAPE_PAGES)
