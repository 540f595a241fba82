"""Plates as libtiff and netpbm read them."""

import re
import subprocess

import numpy as np


def output_of(*command, data=None):
    return subprocess.run(list(map(str, command)), input=data, capture_output=True, check=True).stdout


def read_grey(path):
    """The picture that a viewer shows: 0 is black and 255 is white."""
    picture = output_of("bmptopnm" if path.suffix == ".bmp" else "tifftopnm", path)
    picture = output_of("pamdepth", 255, data=picture)
    width, height = map(int, re.match(rb"P5\s+(\d+)\s+(\d+)", picture).groups())
    return np.frombuffer(picture[-width * height :], np.uint8).reshape(height, width)


def tiff_info(path):
    done = subprocess.run(["tiffinfo", "-D", "-s", path], capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout
