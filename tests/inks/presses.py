"""Measured presses from Debian's icc-profiles-free, read without the product's code, and ArgyllCMS's view of them."""

import subprocess
from pathlib import Path

import numpy as np
from coloraide import Color
from PIL import Image

FOLDER = Path("/usr/share/color/icc")
NAMES = ("FOGRA28L", "FOGRA29L", "FOGRA30L", "FOGRA39L", "FOGRA40L", "TR002", "TR003", "TR005", "TR006")


def measured(name):
    """Returns the amounts in percent, and the Lab, of each patch."""
    text = (FOLDER / f"{name}.ti3").read_text("latin-1")
    rows = np.array([line.split() for line in text.split("BEGIN_DATA\n")[1].split("END_DATA")[0].strip().splitlines()])
    return rows[:, 1:5].astype(float), rows[:, 8:11].astype(float)


def corners(amounts):
    """Returns the places of the paper and of each solid."""
    return [np.flatnonzero((amounts == corner).all(axis=1))[0] for corner in 100 * np.eye(5)[:, 1:]]


def split(amounts, count):
    """Returns so many patches, with the paper and the solids, and all those that have other amounts."""
    first = corners(amounts)
    others = np.random.default_rng(1).permutation(np.setdiff1d(np.arange(len(amounts)), first))
    chosen = np.r_[first, others[: count - len(first)]]
    seen = {*map(tuple, amounts[chosen])}
    return chosen, np.array([at for at, row in enumerate(amounts) if tuple(row) not in seen])


def cgats(fields, *columns):
    rows = ["\t".join(map(str, [at, *row])) for at, row in enumerate(np.column_stack(columns).round(4).tolist(), 1)]
    lines = ["CGATS.17", "BEGIN_DATA_FORMAT", f"SAMPLE_ID {fields}", "END_DATA_FORMAT", "BEGIN_DATA", *rows, "END_DATA"]
    return "\n".join(lines) + "\n"


def differences(first, second):
    """CIEDE2000, by another library."""
    pairs = zip(np.asarray(first).tolist(), np.asarray(second).tolist(), strict=True)
    return np.array([Color("lab-d65", one).delta_e(Color("lab-d65", other), method="2000") for one, other in pairs])


def press_profile(name, folder):
    """Returns a profile of all of a press's patches, which tells only the colours of inks."""
    (folder / f"{name}.ti3").write_bytes((FOLDER / f"{name}.ti3").read_bytes())
    subprocess.run(["colprof", "-ql", "-bn", f"-O{name}.icc", name], cwd=folder, check=True, capture_output=True)
    return folder / f"{name}.icc"


def printed(profile, amounts, intent="r"):
    """Returns the Lab of CMYK amounts in percent."""
    lines = "".join(" ".join(map(str, row)) + "\n" for row in (np.asarray(amounts) / 100).tolist())
    command = ["xicclu", "-v0", "-ff", f"-i{intent}", "-pl", profile]
    answer = subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout
    return np.array([line.split()[:3] for line in answer.splitlines()], float)


def srgb_of(lab):
    return np.array([Color("lab", row).convert("srgb").coords() for row in np.asarray(lab).tolist()]) * 255


def lab_of(srgb):
    return np.array([Color("srgb", row).convert("lab").coords() for row in (np.asarray(srgb) / 255).tolist()])


def colours_of_three_inks(profile, path, count=600):
    """Writes a row of colours that C, M and Y can make and sRGB can hold, and returns their Lab."""
    amounts = np.c_[np.random.default_rng(2).uniform(0, 100, (count, 3)), np.zeros(count)]
    srgb = srgb_of(printed(profile, amounts))
    pixels = np.rint(srgb[((srgb >= 0) & (srgb <= 255)).all(axis=1)]).astype(np.uint8)
    Image.fromarray(pixels[None]).save(path, dpi=(254, 254))
    return lab_of(pixels)
