"""Libraries of named colours, and the spots that are mixed by them."""

import struct

import numpy as np
import pytest
from pikepdf import Dictionary, Name

from rip_workers import TicketError
from rip_workers.inks.library import read_library
from rip_workers.ticket.fitting import keys_for
from tests.inks import presses
from tests.layout.helpers import Made, write
from tests.raster.artwork import document, other_press_profile, press_profile, spot, with_resources

BRAND = (50.0, 40.0, 30.0)


def ase(*swatches):
    def block(kind, name, rest=b""):
        body = struct.pack(">H", len(name) + 1) + f"{name}\0".encode("utf-16-be") + rest
        return struct.pack(">HI", kind, len(body)) + body

    colours = [block(1, name, model + struct.pack(f">{len(values)}fH", *values, 1)) for name, model, values in swatches]
    blocks = [block(0xC001, "Group"), *colours, struct.pack(">HI", 0xC002, 0)]
    return b"ASEF" + struct.pack(">HHI", 1, 0, len(blocks)) + b"".join(blocks)


def cxf(*objects):
    listed = "".join(
        f'<cc:Object ObjectType="{kind}" Name="{name}">{values}</cc:Object>' for kind, name, values in objects
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<cc:CxF xmlns:cc="http://colorexchangeformat.com/CxF3-core">'
        f"<cc:Resources><cc:ObjectCollection>{listed}</cc:ObjectCollection></cc:Resources></cc:CxF>"
    )


def element(holder, tag, **values):
    parts = "".join(f"<cc:{name}>{value}</cc:{name}>" for name, value in values.items())
    return f"<cc:{holder}><cc:{tag}>{parts}</cc:{tag}></cc:{holder}>"


def lab_values(lightness, a, b):
    return element("ColorValues", "ColorCIELab", L=lightness, A=a, B=b)


def cmyk_values(*amounts):
    return element(
        "DeviceColorValues", "ColorCMYK", **dict(zip(("Cyan", "Magenta", "Yellow", "Black"), amounts, strict=True))
    )


LIBRARIES = {
    "a.csv": b"Name,L,a,b,C,M,Y,K\nBrand Red,50,40,30,,,,\nMixed,,,,0,100,80,5\n",
    "b.csv": "Spot;L*;a*;b*;R;G;B;Recipe\r\nBrand Red;50,0;40;30;1;2;3;\r\nMixed;;;;;;;C=0 M=100 Y=80 K=5\r\n".encode(
        "utf-16"
    ),
    "c.ase": ase(("Brand Red", b"LAB ", (0.5, 40, 30)), ("Mixed", b"CMYK", (0, 1, 0.8, 0.05))),
    "d.cxf": cxf(
        ("Standard", "Brand Red", lab_values(*BRAND)), ("Standard", "Mixed", cmyk_values(0, 100, 80, 5))
    ).encode(),
}


def library(tmp_path, content):
    (path := tmp_path / "library").write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def lab_spot(name, lab):
    tints = Dictionary(FunctionType=2, Domain=[0, 1], N=1, C0=[100, 0, 0], C1=list(lab))
    space = [Name.Lab, Dictionary(WhitePoint=[0.9642, 1, 0.8249], Range=[-128, 127, -128, 127])]
    return [Name.Separation, Name(f"/{name}"), space, tints]


@pytest.fixture
def source(tmp_path):
    """A solid and a half tone of two spots. The first one's own colour is far from the library's."""
    pdf = document(
        "/A cs 1 scn 0 0 10 20 re f 0.5 scn 10 0 10 20 re f /B cs 1 scn 20 0 10 20 re f 0.5 scn 30 0 10 20 re f"
    )
    with_resources(pdf, ColorSpace={"A": spot("BRANDRED", [1, 0, 0, 0]), "B": lab_spot("Mixed", (47, 70, 42))})
    return write(tmp_path / "a.pdf", pdf)


def percents(made, inks="CMYK"):
    return np.array([made.plate(ink)[30, [15, 50, 90, 125]] for ink in inks]).T / 2.55


@pytest.mark.parametrize("content", LIBRARIES.values(), ids=LIBRARIES)
def test_each_kind_of_library_gives_the_same_colours(tmp_path, content):
    first, second = read_library(library(tmp_path, content)).entries
    assert first == ("Brand Red", BRAND, {}) and second == ("Mixed", None, {"C": 0, "M": 100, "Y": 80, "K": 5})
    assert keys_for(content) == ["spot_colours"]


def test_a_spectrum_is_turned_into_lab(tmp_path):
    """Half of all light is a neutral grey, and light from 600 nm on is red."""
    spectra = {"Grey": [0.5] * 31, "Red": [0.03] * 20 + [0.9] * 11}
    tag = '<cc:ColorValues><cc:ReflectanceSpectrum StartWL="400">{}</cc:ReflectanceSpectrum></cc:ColorValues>'
    text = cxf(*(("Standard", name, tag.format(" ".join(map(str, values)))) for name, values in spectra.items()))
    grey, red = read_library(library(tmp_path, text)).entries
    assert grey.lab == (76.07, 0, 0) and red.lab[1] > 55 and red.lab[2] > 35


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Name,L,a,b\nRed,50,,30\n", "line 2: a is empty"),
        ("Name,L,a,b\nRed,150,0,30\n", "not a Lab colour"),
        ("Name,C,M,Y,K\nRed,0,255,255,0\n", "from 0 to 100"),
        ("Name,Recipe\nRed,lots\n", "write one like C=0"),
        ("Name,Hex\nRed,#f00\nRED,#e00\n", "line 3: 'RED' is there twice"),
        ("Name,Notes\nRed,warm\n", "has no colour"),
        (LIBRARIES["c.ase"][:-20], "damaged or truncated"),
        (LIBRARIES["d.cxf"][:-20], "damaged or truncated"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "XML entities"),
    ],
)
def test_a_bad_library_is_refused_with_the_place_and_the_remedy(tmp_path, content, words):
    with pytest.raises(TicketError, match=words):
        read_library(library(tmp_path, content))


def test_a_recipe_overrides_the_conversion_and_the_report_says_how_near_each_spot_prints(tmp_path, source):
    made = Made(source, tmp_path, inks="CMYK", bits=8, spot_colours=library(tmp_path, LIBRARIES["a.csv"]))
    found, (brand, mixed) = percents(made), made.report["spot_colours"]
    assert [plate["ink"] for plate in made.report["pages"][0]["inks"]] == [*"CMYK"] and not made.warnings
    assert found[2:] == pytest.approx(np.array([[0, 100, 80, 5], [0, 50, 40, 2.5]]), abs=0.5)
    assert found[1] == pytest.approx(found[0] / 2, abs=0.5)
    (tmp_path / "press.icc").write_bytes(press_profile())
    errors = presses.differences(presses.printed(tmp_path / "press.icc", found[::2]), [BRAND, (47, 70, 42)])
    assert errors[0] < 1 and errors == pytest.approx([brand["delta_e"], mixed["delta_e"]], abs=0.5)
    assert (brand["made_from"], mixed["made_from"], mixed["recipe"]) == (
        "library",
        "recipe",
        {"M": 100, "Y": 80, "K": 5},
    )


def test_a_recipe_is_for_the_printer_and_survives_conversion_and_layout(tmp_path, source):
    (tmp_path / "press.icc").write_bytes(other_press_profile())
    keys = {
        "output_profile": str(tmp_path / "press.icc"),
        "convert_cmyk": True,
        "copies": 2,
        "roll": "14.2mm",
        "turn_pieces": False,
    }
    made = Made(source, tmp_path, inks="CMYK", bits=8, spot_colours=library(tmp_path, LIBRARIES["a.csv"]), **keys)
    assert percents(made)[2] == pytest.approx([0, 100, 80, 5], abs=0.5) and len(made.report["spot_colours"]) == 2


def test_a_colour_beyond_the_press_is_warned_of_unless_it_has_a_plate(tmp_path, source):
    keys = {"bits": 8, "spot_colours": library(tmp_path, "Name,Hex\nBrand Red,#00ff00\n")}
    made = Made(source, tmp_path, inks="CMYK", **keys)
    assert "'BRANDRED' will print" in made.warnings and made.report["spot_colours"][0]["delta_e"] > 10
    assert made.report["spot_colours"][1]["made_from"] == "artwork"
    made = Made(source, tmp_path / "own", inks="CMYK,Brand Red", **keys)
    assert percents(made, ["Brand Red"])[:, 0] == pytest.approx([100, 50, 0, 0], abs=0.5)
    assert made.report["pages"][0]["inks"][-1]["colour"] == "#00ff00" and "will print" not in made.warnings


def test_own_inks_take_their_colours_and_recipes_from_the_library(tmp_path, source):
    text = "Name,Hex,Recipe\nSun,#ffc72c,\nPink,#ff48b0,\nBrand Red,,Sun=100 Pink=40\nMixed,#ff48b0,C=10\n"
    made = Made(source, tmp_path, separate="Sun,Pink", bits=8, spot_colours=library(tmp_path, text))
    assert percents(made, ["Sun", "Pink"]) == pytest.approx(np.array([[100, 40], [50, 20], [0, 100], [0, 50]]), abs=0.5)
    assert "the recipe for 'Mixed'" in made.warnings
    with pytest.raises(TicketError, match="unknown ink 'Pnk'; did you mean 'Pink'"):
        Made(source, tmp_path, separate="Sun,Pnk", spot_colours=library(tmp_path, text))
