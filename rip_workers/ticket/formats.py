"""The table of output formats. A printer language's row names its file in the package `drivers`."""

from dataclasses import replace

from rip_workers.base.deferred import load
from rip_workers.drivers.format import Format, Holds
from rip_workers.drivers.options import BedOptions


def driver(name: str) -> Format:
    return load("rip_workers.drivers", f"{name}:DRIVER")


FORMATS = {
    "tiff": Format("TIFF", "tif", "image/tiff", Holds.INK, "tiff:TiffWriter", viewable=True),
    "bmp": Format("BMP", "bmp", "image/bmp", Holds.INK, "bmp:BmpWriter", most_bytes=2**32, viewable=True),
    "zpl": driver("zpl"),
    "tspl": driver("tspl"),
    "escpos": driver("escpos"),
    "pwg": driver("pwg"),
    "urf": driver("urf"),
    "gcode": driver("gcode"),
    "stl": Format("STL", "stl", "model/stl", Holds.INK, "stl:write", BedOptions, meshes=True),
    "3mf": Format("3MF", "3mf", "model/3mf", Holds.JOB, "threemf:write", BedOptions, meshes=True),
}
COMPOSITE = replace(FORMATS["tiff"], holds=Holds.PAGE, writer="composite:CompositeWriter", viewable=False)


def format_names(*, meshes: bool) -> list[str]:
    return [name for name, row in FORMATS.items() if row.meshes == meshes]
