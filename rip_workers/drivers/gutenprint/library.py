"""The part of libgutenprint's C interface that is used. It is imported only by `program.py`, as a plain module."""

import ctypes
from collections.abc import Mapping
from ctypes import CFUNCTYPE, POINTER, Structure, byref, c_char_p, c_double, c_int, c_size_t, c_ubyte, c_void_p
from typing import Any

_NAMES = ("libgutenprint.so.9", "libgutenprint.9.dylib")  # version 5.3; 5.2 measures pages in whole numbers
_STRING_LIST = 0
Output = CFUNCTYPE(None, c_void_p, c_void_p, c_size_t)
Call, Size = CFUNCTYPE(None, c_void_p), CFUNCTYPE(c_int, c_void_p)
GetRow, GetName = CFUNCTYPE(c_int, c_void_p, c_void_p, c_size_t, c_int), CFUNCTYPE(c_void_p, c_void_p)
# Samples are the printer's own drop codes, and nothing is done to them.
_RAW = {
    "InputImageType": "Raw",
    "ChannelBitDepth": "8",
    "ColorCorrection": "Raw",
    "DitherAlgorithm": "Predithered",
    "Quality": "None",
    "ImageType": "None",
    "PrintingMode": "Color",
    "JobMode": "Page",
}
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "get_printer_by_index": (c_void_p, c_int),
    "get_printer_by_driver": (c_void_p, c_char_p),
    **dict.fromkeys(("printer_get_driver", "printer_get_long_name", "printer_get_family"), (c_char_p, c_void_p)),
    "printer_get_model": (c_int, c_void_p),
    "path_find_file": (c_char_p, c_char_p, c_char_p),
    "vars_create": (c_void_p,),
    "set_printer_defaults": (None, c_void_p, c_void_p),
    "set_string_parameter": (None, c_void_p, c_char_p, c_char_p),
    "set_float_parameter": (None, c_void_p, c_char_p, c_double),
    "describe_parameter": (None, c_void_p, c_char_p, c_void_p),
    "parameter_description_destroy": (None, c_void_p),
    "string_list_count": (c_size_t, c_void_p),
    "string_list_param": (POINTER(c_char_p), c_void_p, c_size_t),
    **{
        f"set_{side}": (None, c_void_p, c_double)
        for side in ("page_width", "page_height", "left", "top", "width", "height")
    },
    **dict.fromkeys(("get_imageable_area", "get_size_limit"), (None, c_void_p, *[POINTER(c_double)] * 4)),
    **dict.fromkeys(("set_outfunc", "set_errfunc"), (None, c_void_p, Output)),
    "print": (c_int, c_void_p, c_void_p),
}


class _Parameter(Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("name", "text", "category", "help")),
        *((name, c_int) for name in ("type", "kind", "level")),
        *((name, c_ubyte) for name in ("is_mandatory", "is_active", "channel", "verify", "read_only")),
        ("bounds", c_void_p * 2),
        ("default", c_char_p),
    )


class Image(Structure):
    _fields_ = (
        ("init", Call),
        ("reset", Call),
        ("width", Size),
        ("height", Size),
        ("get_row", GetRow),
        ("get_appname", GetName),
        ("conclude", Call),
        ("rep", c_void_p),
    )


def load() -> Any:
    """Returns the library, ready for use. Raises OSError if it is not installed."""
    for name in _NAMES:
        try:
            library = ctypes.CDLL(name, ctypes.RTLD_GLOBAL)  # its modules look their functions up in it
        except OSError:
            continue
        for function, (result, *arguments) in _SIGNATURES.items():
            entry = getattr(library, f"stp_{function}")
            entry.restype, entry.argtypes = result, arguments
        library.stp_init()
        return library
    raise OSError("no library")


class Settings:
    """One printer's settings for raw dots."""

    def __init__(self, library: Any, driver: str) -> None:
        self._library, self.handle = library, library.stp_vars_create()
        library.stp_set_printer_defaults(self.handle, library.stp_get_printer_by_driver(driver.encode()))
        library.stp_set_float_parameter(self.handle, b"Density", 1)
        self.choose(_RAW | {"PageSize": None})

    def choose(self, values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            self._library.stp_set_string_parameter(self.handle, name.encode(), value and value.encode())

    def place(self, **points: float) -> None:
        for name, value in points.items():
            getattr(self._library, f"stp_set_{name}")(self.handle, value)

    def choices(self, name: str) -> tuple[list[str], str | None]:
        """Returns the values that a parameter can take, and its default."""
        library, found = self._library, _Parameter()
        library.stp_describe_parameter(self.handle, name.encode(), byref(found))
        values, default = [], None
        if found.type == _STRING_LIST and found.bounds[0]:
            count = library.stp_string_list_count(found.bounds[0])
            values = [library.stp_string_list_param(found.bounds[0], index)[0].decode() for index in range(count)]
            default = found.default.decode() if values and found.default else None
        library.stp_parameter_description_destroy(byref(found))
        return values, default

    def four_lengths(self, function: str) -> list[float]:
        lengths = [c_double() for _ in range(4)]
        getattr(self._library, f"stp_get_{function}")(self.handle, *map(byref, lengths))
        return [length.value for length in lengths]
