"""The PDFs that the benchmarks print. They are made from a seed, so every run gets the same ones."""

import functools
import io
from pathlib import Path

import numpy as np
import pikepdf
from pikepdf import Dictionary, Name
from PIL import Image

from tests.labels import artwork

A4 = (595.28, 841.89)
LABEL = (288, 432)
_WORDS = "ink plate band drop screen proof ticket page press paper tone curve spread dot roll head nozzle"


@functools.cache
def _photograph(width: int = 3000, height: int = 2000) -> bytes:
    """A JPEG with detail at every scale, as a camera's picture has."""
    random = np.random.default_rng(1)
    total = np.zeros((height, width, 3), np.float32)
    for cells in (4, 12, 40, 150, 500, 1500):
        layer = Image.fromarray(random.integers(0, 256, (cells * 2 // 3, cells, 3), np.uint8))
        total += (np.asarray(layer.resize((width, height), Image.Resampling.BICUBIC), np.float32) - 128) / cells**0.35
    file = io.BytesIO()
    Image.fromarray(np.clip(128 + total, 0, 255).astype(np.uint8)).save(file, "JPEG", quality=88)
    return file.getvalue()


def _resources(pdf: pikepdf.Pdf, *, photograph: bool) -> Dictionary:
    ramp = Dictionary(FunctionType=2, Domain=[0, 1], N=1, C0=[1], C1=[0])
    resources = Dictionary(
        Font={"/Text": Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name("/Times-Roman"))},
        Shading={"/Ramp": Dictionary(ShadingType=2, ColorSpace=Name.DeviceGray, Coords=[40, 0, 555, 0], Function=ramp)},
    )
    if photograph:
        shape = {"Width": 3000, "Height": 2000, "BitsPerComponent": 8, "ColorSpace": Name.DeviceRGB}
        resources.XObject = {
            "/Photo": pdf.make_stream(_photograph(), Subtype=Name.Image, Filter=Name.DCTDecode, **shape)
        }
    return resources


def _text(random: np.random.Generator, *, top: int, lines: int, words: int = 24, left: int = 40) -> str:
    shown = " ".join(f"({' '.join(random.choice(_WORDS.split(), words))}) '" for _ in range(lines))
    return f"0 g BT /Text 10 Tf 12 TL {left} {top} Td {shown} ET "


def _usual(random: np.random.Generator) -> str:
    curves = "".join(
        "{:.2f} G {:.1f} w 40 {:.0f} m 200 {:.0f} 400 {:.0f} 555 {:.0f} c S ".format(
            random.uniform(0, 0.8), random.uniform(0.2, 2), *random.uniform(260, 390, 4)
        )
        for _ in range(60)
    )
    pictures = "q 515 0 0 343 40 459 cm /Photo Do Q q 40 405 515 40 re W n /Ramp sh Q "
    return pictures + curves + _text(random, top=250, lines=17)


def _transparent(random: np.random.Generator) -> str:
    panes = "".join(
        "{:.2f} {:.2f} {:.2f} rg {:.0f} {:.0f} 200 200 re f ".format(*random.random(3), *random.uniform(40, (355, 600)))
        for _ in range(8)
    )
    return f"{_usual(random)} /Half gs {panes}"


def _label(random: np.random.Generator) -> str:
    bars = "".join(f"{24 + 4 * index} 40 {random.integers(1, 4)} 90 re f " for index in range(60))
    frame = "0.6 g 20 360 248 52 re f 0 g 2 w 12 12 264 408 re S "
    return frame + bars + _text(random, top=340, lines=14, words=9, left=24)


def write(path: Path, kind: str, *, pages: int = 1, repeats: int = 1, seed: int = 0) -> Path:
    """`kind` is usual, text, transparency, spot or label. `repeats` stacks that many on each page, as on a roll."""
    draw = {"usual": _usual, "transparency": _transparent, "label": _label}
    draw["spot"] = lambda random: f"{_usual(random)} /Gold cs 1 scn 60 600 200 120 re f 0.4 scn 300 300 200 60 re f "
    draw["text"] = lambda random: _text(random, top=810, lines=64)
    random, (width, height) = np.random.default_rng(seed), LABEL if kind == "label" else A4
    pdf = pikepdf.new()
    resources = pdf.make_indirect(_resources(pdf, photograph=kind in ("usual", "transparency", "spot")))
    if kind == "transparency":
        resources.ExtGState = {"/Half": Dictionary(ca=0.5, BM=Name.Multiply)}
    if kind == "spot":
        look = Dictionary(FunctionType=2, Domain=[0, 1], N=1, C0=[0, 0, 0, 0], C1=[0, 0.2, 0.9, 0.1])
        resources.ColorSpace = {"/Gold": [Name.Separation, Name.Gold, Name.DeviceCMYK, look]}
    for _ in range(pages):
        page = pdf.add_blank_page(page_size=(width, height * repeats))
        parts = (f"q 1 0 0 1 0 {height * index:.2f} cm {draw[kind](random)} Q " for index in range(repeats))
        page.Resources, page.Contents = resources, pdf.make_stream("".join(parts).encode())
    pdf.save(path)
    return path


def write_shipping_label(path: Path, *, seed: int = 0) -> Path:
    """A carrier's Letter page: a framed 4 x 6 in label with two barcodes on its side, a fold line and instructions."""
    random = np.random.default_rng(seed)
    tracking, street = f"1Z999{random.integers(10**12, 10**13)}", f"{random.integers(1, 999)} SAMPLE ST"
    label = (
        "0 0 288 432 re S 10 170 268 3 re f "
        + artwork.text(12, 412, 7, "Sender Ltd", "2 Other Road", "Elsewhere 54321")
        + artwork.text(225, 380, 56, "P")
        + artwork.text(40, 320, 13, "SHIP TO: A. PERSON", street, "ANYTOWN 12345")
        + artwork.code("QRCode", f"{street} ANYTOWN 12345", 20.3, 190.2, 25)
        + artwork.code("Code128", tracking, 30.2, 70, 13, 75)
        + artwork.text(12, 12, 6, f"Qty 1.50 kg, reference {seed}")
    )
    page = artwork.at(90, 740, label, turn=90) + artwork.fold(396) + artwork.instructions(60, 340)
    path.write_bytes(artwork.pdf(page, size=artwork.LETTER))
    return path
