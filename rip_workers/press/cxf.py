"""Reads the objects of a CxF3 file: a library's named colours, or an instrument's patches."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rip_workers.base.colours import parse_colour
from rip_workers.base.errors import TicketError
from rip_workers.base.lab import D50, Floats, lab_of_srgb, lab_of_xyz
from rip_workers.base.names import excerpt
from rip_workers.press.spectra import lab_of_spectra

_PROCESS = {"Cyan": "C", "Magenta": "M", "Yellow": "Y", "Black": "K"}
_USUAL_RANGE = {"StartWL": "380", "Increment": "10"}


class CxfObject(NamedTuple):
    name: str
    kind: str  # its ObjectType, such as Standard, Target or M0_Measurement
    lab: Floats | None
    amounts: dict[str, float]  # in percent, by ink


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def read_cxf(text: str, name: str) -> list[CxfObject]:
    """Returns the objects in their order. Values that are stated for another light than D50 are passed over."""
    if "<!ENTITY" in text:
        raise TicketError(f"{name}: has XML entities, which CxF does not use; export it again")
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml.*?\?>", "", text).encode(errors="replace").lstrip())
    except ElementTree.ParseError as error:
        raise TicketError(f"{name}: is damaged or truncated ({excerpt(str(error))}); export it again") from None
    specifications = {each.get("Id", ""): each for each in root.iterfind(".//{*}ColorSpecification")}
    objects = []
    for element in root.iterfind(".//{*}ObjectCollection/{*}Object"):
        title = (element.get("Name") or element.get("Id") or "").strip()
        try:
            lab, amounts = _lab(element, specifications), _amounts(element)
        except ValueError as error:
            raise TicketError(f"{name}, {excerpt(title)!r}: {excerpt(str(error))}; export the file again") from None
        objects.append(CxfObject(title, element.get("ObjectType", ""), lab, amounts))
    if not objects:
        raise TicketError(f"{name}: holds no colours as CxF3 has them; export it as CxF3")
    return objects


def _numbers(element: Element, *tags: str) -> Floats:
    values = [float(element.findtext(f"{{*}}{tag}") or "nan") for tag in tags]
    if not all(map(math.isfinite, values)):
        raise ValueError(f"it needs a number for each of {', '.join(tags)}")
    return np.array(values)


def _lab(holder: Element, specifications: Mapping[str, Element]) -> Floats | None:
    def specification(element: Element) -> Element:
        return specifications.get(element.get("ColorSpecification", ""), Element(""))

    def under_d50(tag: str) -> Element | None:
        found = holder.iterfind(f".//{{*}}{tag}")
        return next((each for each in found if specification(each).findtext(".//{*}Illuminant") in (None, "D50")), None)

    if (lab := under_d50("ColorCIELab")) is not None:
        return _numbers(lab, "L", "A", "B")
    if (spectrum := holder.find(".//{*}ReflectanceSpectrum")) is not None:
        stated = specification(spectrum).find(".//{*}WavelengthRange")
        steps = _USUAL_RANGE | ({} if stated is None else stated.attrib) | spectrum.attrib
        values = np.array((spectrum.text or "").split(), float)
        if len(values) < 8 or not np.isfinite(values).all():
            raise ValueError("its spectrum is incomplete")
        return lab_of_spectra(
            float(steps["StartWL"]) + float(steps["Increment"]) * np.arange(len(values)), values[None]
        )[0]
    if (xyz := under_d50("ColorCIEXYZ")) is not None:
        return lab_of_xyz(_numbers(xyz, "X", "Y", "Z") / 100 / D50)
    if (srgb := holder.find(".//{*}ColorSRGB")) is not None:
        return lab_of_srgb(_numbers(srgb, "R", "G", "B") * 255 / max(float(srgb.findtext("{*}MaxRange") or 255), 1))
    html = holder.find(".//{*}ColorHTML")
    return None if html is None else lab_of_srgb(parse_colour(html.get("HTML") or html.text))


def _amounts(holder: Element) -> dict[str, float]:
    for element in (*holder.iterfind(".//{*}ColorCMYK"), *holder.iterfind(".//{*}ColorCMYKPlusN")):
        amounts = dict(zip(_PROCESS.values(), _numbers(element, *_PROCESS).tolist(), strict=True))
        for spot in element.iterfind("{*}SpotColor"):
            amounts[(spot.findtext("{*}Name") or "").strip()] = float(_numbers(spot, "Percentage")[0])
        return amounts
    return {}
