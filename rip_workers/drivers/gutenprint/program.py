"""The child process that loads Gutenprint. It uses only the standard library, and none of the product's modules.

Its one argument is a request as JSON. It describes printers as JSON, or turns one page's rows from its standard input
into the printer's data on its standard output. Lengths are in points.
"""

import ctypes
import functools
import json
import math
import os
import resource
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

if TYPE_CHECKING:
    from rip_workers.drivers.gutenprint import library as stp
else:
    sys.path.insert(0, os.path.dirname(__file__))
    import library as stp

NO_LIBRARY = 3  # the exit status
_MOST_MEMORY = 2**31
_LEAST_SECONDS, _FEWEST_DOTS_A_SECOND = 120, 500_000  # of CPU; it usually weaves some twenty times as many
_ROLL_SLOTS = ("Roll", "RollCutNone")
_ABORT = 1


def printers(library: Any) -> Iterator[tuple[str, str, int]]:
    """Yields each Epson inkjet's driver, title, and the number of its mechanism."""
    for index in range(library.stp_printer_model_count()):
        printer = library.stp_get_printer_by_index(index)
        if library.stp_printer_get_family(printer) == b"escp2":
            names = library.stp_printer_get_driver(printer), library.stp_printer_get_long_name(printer)
            yield names[0].decode(), names[1].decode(), library.stp_printer_get_model(printer)


@functools.cache
def _document(library: Any, name: str) -> ElementTree.Element:
    """Returns the element in one of Gutenprint's data files that follows its copyright."""
    return ElementTree.parse(library.stp_path_find_file(None, name.encode())).getroot()[-1]


def _part(library: Any, mechanism: int, tag: str) -> ElementTree.Element | None:
    """Returns a part of a mechanism's data, which may stand in its base or in a file of its own."""
    name: str | None = f"escp2/model/model_{mechanism}.xml"
    while name:
        model = _document(library, name)
        part = model.find(f"{{*}}{tag}")
        if part is not None:
            return _document(library, part.attrib["src"]) if "src" in part.attrib else part
        name = model.get("base")
    return None


def _named(parent: ElementTree.Element | None, tag: str, name: str | None) -> ElementTree.Element | None:
    found = () if parent is None else parent.iterfind(f".//{{*}}{tag}")
    return next((each for each in found if each.get("name") == name), None)


def _number(parent: ElementTree.Element | None, name: str) -> float | None:
    found = () if parent is None else parent.iterfind("{*}parameter")
    return next((float(each.text or 0) for each in found if each.get("name") == name), None)


def _paper_density(paper: ElementTree.Element | None, ink_set: str, resolution: str) -> float:
    places = _named(paper, "resolution", resolution), _named(paper, "ink", ink_set), paper
    return next((density for place in places if (density := _number(place, "Density"))), 0.8)


def _margins(settings: stp.Settings, slot: str | None) -> list[float]:
    settings.choose({"InputSlot": slot})
    settings.place(page_width=288, page_height=432)
    left, right, bottom, top = settings.four_lengths("imageable_area")
    return [left, top, 288 - right, 432 - bottom]


def describe(library: Any, driver: str, mechanism: int) -> dict[str, Any] | None:
    """Returns what a printer takes, or None if it cannot take raw dots. The library does not tell its drop sizes."""
    settings = stp.Settings(library, driver)
    counts = [count for count in settings.choices("RawChannels")[0] if count.isdecimal()]
    if not counts:
        return None
    settings.choose({"RawChannels": max(counts, key=int)})
    (slots, sheet_slot), medium = settings.choices("InputSlot"), settings.choices("MediaType")[1]
    roll_slot = next((slot for slot in _ROLL_SLOTS if slot in slots), None)
    paper = _named(_part(library, mechanism, "media"), "paper", medium)
    ink_set, resolutions = settings.choices("InkSet")[1] or "None", []
    for name in settings.choices("Resolution")[0]:
        data = _named(_part(library, mechanism, "resolutions"), "resolution", name)
        if data is None or data.findtext("{*}printedResolution") not in (None, data.findtext("{*}physicalResolution")):
            continue
        settings.choose({"Resolution": name})
        resolutions.append(
            {
                "name": name,
                "dpi": [*map(int, (data.findtext("{*}physicalResolution") or "").split())],
                "drops": [_number(data, f"DropSize{code}") or 0 for code in (1, 2, 3)],
                "density": (_number(data, "escp2_density") or 0) * _paper_density(paper, ink_set, name),
                "sheet_margins": _margins(settings, sheet_slot),
                "roll_margins": _margins(settings, roll_slot or sheet_slot),
            }
        )
    settings.choose({"InputSlot": sheet_slot})
    widest, longest, narrowest, shortest = settings.four_lengths("size_limit")
    return {
        "channels": settings.choices("RawChannelNames")[0],
        "raw_channels": int(max(counts, key=int)),
        "resolutions": resolutions,
        "sheet_slot": sheet_slot,
        "roll_slot": roll_slot,
        "largest": [widest, longest],
        "smallest": [narrowest, shortest],
    }


def print_page(library: Any, request: dict[str, Any]) -> bool:
    """Reads each row as one byte for each channel of each dot, and returns whether the page was written whole."""
    settings, (width, height) = stp.Settings(library, request["driver"]), request["dots"]
    settings.choose(request["choices"])
    settings.place(**request["place"])
    rows, source, output = iter(range(height)), sys.stdin.buffer, sys.stdout.buffer
    row_type, faults = ctypes.c_char * (width * int(request["choices"]["RawChannels"])), list[object]()

    def get_row(_: int, data: int, size: int, row: int) -> int:
        # Any other row, or another size, would mean that the library is resampling the dots.
        fits = row == next(rows, None) and size == ctypes.sizeof(row_type)
        return 0 if fits and not faults and source.readinto(row_type.from_address(data)) == size else _ABORT  # type: ignore[union-attr]

    def write(_: int, data: int, size: int) -> None:
        try:
            output.write(ctypes.string_at(data, size))
        except OSError as error:  # ctypes would only print it
            faults.append(error.errno)

    writers = stp.Output(write), stp.Output(lambda _, data, size: os.write(2, ctypes.string_at(data, size)))
    library.stp_set_outfunc(settings.handle, writers[0])
    library.stp_set_errfunc(settings.handle, writers[1])
    sizes, nothing = (stp.Size(lambda _: width), stp.Size(lambda _: height)), stp.Call(lambda _: None)
    image = stp.Image(nothing, nothing, *sizes, stp.GetRow(get_row), stp.GetName(lambda _: None), nothing)
    status = library.stp_print(settings.handle, ctypes.byref(image))
    output.flush()
    return status == 1 and not faults and next(rows, None) is None


def main() -> int:
    request = json.loads(sys.argv[1])
    seconds = _LEAST_SECONDS + math.prod(request.get("dots", [0])) // _FEWEST_DOTS_A_SECOND
    limits = {resource.RLIMIT_DATA: _MOST_MEMORY, resource.RLIMIT_CPU: seconds}
    for limit, most in (limits | dict.fromkeys((resource.RLIMIT_CORE, resource.RLIMIT_FSIZE), 0)).items():
        hard = resource.getrlimit(limit)[1]
        resource.setrlimit(limit, (most if hard == resource.RLIM_INFINITY else min(most, hard), hard))
    try:
        library = stp.load()
    except OSError:
        return NO_LIBRARY
    if "place" in request:
        return 0 if print_page(library, request) else 1
    known: dict[int, Any] = {}
    found = {}
    for driver, title, mechanism in printers(library):
        is_wanted = request.get("driver") in (None, driver.lower())
        if is_wanted and mechanism not in known:
            known[mechanism] = describe(library, driver, mechanism)
        found[driver.lower()] = {"driver": driver, "title": title, "facts": known[mechanism] if is_wanted else None}
    json.dump(found, sys.stdout)
    return 0


if __name__ == "__main__":
    sys.exit(main())
