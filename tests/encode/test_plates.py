import io
import os
import re
import struct

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base.errors import TicketError
from rip_workers.base.packing import pack, unpack
from rip_workers.encode import group4
from rip_workers.encode.bmp import BmpWriter
from rip_workers.encode.page import require_fit
from rip_workers.encode.tiff import TiffWriter
from rip_workers.kernels.packbits import packbits
from rip_workers.ticket import Ticket
from tests.support.readers import read_grey, tiff_info

DEPTHS = (1, 2, 4, 8)
FORMATS = [
    *({"bits": bits, "compression": name} for bits in DEPTHS for name in ("packbits", "lzw", "deflate", "none")),
    {"compression": "g4"},
    {"compression": "g4", "single_strip": True},
    *({"format": "bmp", "bits": bits} for bits in DEPTHS),
    {"format": "bmp", "bits": 2, "file_bits": 4},
]


def levels_for(bits, width, height):
    levels = np.random.default_rng(width).integers(0, 2**bits, (height, width), np.uint8)
    levels[height // 3 : height // 2], levels[:, width // 2 : width - 1] = 0, 2**bits - 1
    return levels


def encoded(levels, ticket, band_rows):
    file, shape = io.BytesIO(), ticket.plate_shape(levels.shape[1], len(levels))
    writer = (BmpWriter if ticket.format == "bmp" else TiffWriter)(file, shape, ticket, ["K"])
    for top in range(0, len(levels), band_rows):
        writer.add(pack(levels[top : top + band_rows], ticket.bits))
    writer.finish()
    return file.getvalue()


@pytest.mark.parametrize("polarity", ["positive", "negative"])
@pytest.mark.parametrize("values", FORMATS, ids=str)
def test_an_outside_reader_sees_the_plate(tmp_path, values, polarity):
    ticket = Ticket(dpi="1200x203.2", polarity=polarity, **values)
    path = tmp_path / f"plate.{ticket.format}"
    for size in ((1, 1), (1037, 300)):
        levels = levels_for(ticket.bits, *size)
        path.write_bytes(encoded(levels, ticket, 77))
        assert np.array_equal(read_grey(path), 255 - levels * (255 // (2**ticket.bits - 1)))
    if ticket.format == "bmp":
        assert struct.unpack_from("<H8xii", path.read_bytes(), 28) == (ticket.stored_bits, 47244, 8000)
    else:
        info = tiff_info(path)
        assert "Resolution: 1200, 203.2 pixels/inch" in info
        assert ("min-is-white" if polarity == "positive" else "min-is-black") in info
        assert f"{1 if ticket.single_strip else 3} Strips" in info


@pytest.mark.parametrize(("polarity", "stored"), [("positive", b"\x01\x23"), ("negative", b"\x32\x10")])
def test_the_stored_value_is_the_drop_size(polarity, stored):
    drops = np.array([[0, 1, 2, 3]], np.uint8)
    assert encoded(drops, Ticket(format="bmp", bits=2, file_bits=4, polarity=polarity), 1)[-4:-2] == stored
    tiff = tifffile.imread(io.BytesIO(encoded(drops, Ticket(bits=2, polarity=polarity), 1)))
    assert tiff.ravel().tolist() == [int(digit) for digit in stored.hex()]


@given(st.sampled_from(FORMATS), st.integers(1, 70), st.integers(1, 300), st.integers(1, 300))
def test_the_bytes_do_not_depend_on_the_band_height(values, width, height, band_rows):
    ticket = Ticket(**values)
    levels = levels_for(ticket.bits, width, height)
    assert encoded(levels, ticket, band_rows) == encoded(levels, ticket, height)


@given(st.integers(1, 3000), st.integers(1, 400))
def test_a_joined_g4_strip_is_what_libtiff_makes_in_one_go(width, height):
    levels = levels_for(1, width, height)
    assert group4.encode(pack(levels, 1), width) in encoded(levels, Ticket(compression="g4", single_strip=True), 50)


def plain_packbits(row):
    pieces = re.findall(rb"((.)\2{2,127})|((?:(?!(.)\4\4).){1,128})", row, re.DOTALL)
    return b"".join(
        bytes([257 - len(run)]) + byte if run else bytes([len(text) - 1]) + text for run, byte, text, _ in pieces
    )


@pytest.mark.parametrize("length", [1, 7, 127, 128, 129, 1000])
def test_packbits_has_room_for_rows_with_no_run(length):
    rows = (np.arange(3 * length) % 251).astype(np.uint8).reshape(3, length)
    assert packbits(rows) == b"".join(plain_packbits(row.tobytes()) for row in rows)


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1, 128, 255]), st.sampled_from([1, 1, 1, 2, 2, 3, 127, 128, 129])),
        min_size=1,
        max_size=400,
    )
)
def test_packbits_takes_any_mix_of_runs(runs):
    row = np.repeat(*np.array(runs).T).astype(np.uint8)[None].repeat(2, axis=0)
    assert packbits(row) == plain_packbits(row[0].tobytes()) * 2
    assert np.array_equal(tifffile.imread(io.BytesIO(encoded(row, Ticket(bits=8), 1))), row)


@given(st.sampled_from(DEPTHS), st.integers(1, 40))
def test_unpacking_undoes_packing(bits, width):
    levels = levels_for(bits, width, 5)
    assert np.array_equal(unpack(pack(levels, bits), bits, width), levels)


class SparseFile(io.FileIO):
    def write(self, data):
        if data[:8] != bytes(8) or len(data) < 100:
            return super().write(data)
        self.seek(len(data), os.SEEK_CUR)
        return len(data)


@pytest.mark.slow
def test_a_tiff_past_4_gib_becomes_bigtiff(tmp_path):
    width, height, path = 65536, 65600, tmp_path / "big.tif"
    with SparseFile(path, "w") as file:
        writer = TiffWriter(file, Ticket(bits=8).plate_shape(width, height), Ticket(compression="none"), ["K"])
        blank = np.zeros((64, width), np.uint8)
        for top in range(0, height, 64):
            writer.add(blank + 7 if top + 64 == height else blank)
        writer.finish()
    assert f"Image Length: {height}" in tiff_info(path)
    with tifffile.TiffFile(path) as tiff:
        assert tiff.is_bigtiff
    assert tifffile.memmap(path, mode="r")[[-65, -1], -1].tolist() == [0, 7]


def test_a_bmp_past_4_gib_is_refused():
    require_fit(Ticket(format="bmp", bits=8), 65536, 65535)
    with pytest.raises(TicketError, match="4 GiB; use format tiff"):
        require_fit(Ticket(format="bmp", bits=8), 65536, 65536)
