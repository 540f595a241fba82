"""CCITT Group 4, coded by libtiff through Pillow."""

import io

from rip_workers.base.packing import Rows

_END_MARK, _END_BITS = 0x001001, 24


def encode(rows: Rows, width: int) -> bytes:
    """Returns the rows coded as one complete strip."""
    from PIL import Image, TiffImagePlugin  # the other compressions need no Pillow

    file = io.BytesIO()
    image = Image.frombytes("1", (width, len(rows)), rows.tobytes())
    image.save(file, "TIFF", compression="group4", strip_size=rows.size)
    file.seek(0)
    tags = TiffImagePlugin.TiffImageFile(file).tag_v2
    (offset,), (length,) = tags[TiffImagePlugin.STRIPOFFSETS], tags[TiffImagePlugin.STRIPBYTECOUNTS]
    return file.getvalue()[offset : offset + length]


class SingleStripEncoder:
    """Codes a whole plate as one strip, without holding the plate.

    A row's code depends only on the row above it. So each piece is coded below the last row of the piece before,
    that row's own bits are cut off, and the pieces are joined bit to bit.
    """

    def __init__(self, width: int) -> None:
        self._width = width
        self._tail, self._tail_bits = 0, 0

    def add(self, rows: Rows, *, first_is_context: bool) -> bytes:
        code, bits = self._code(rows)
        if first_is_context:
            bits -= self._code(rows[:1])[1]
            code &= (1 << bits) - 1
        return self._append(code, bits)

    def finish(self) -> bytes:
        return self._append(_END_MARK, _END_BITS) + self._append(0, -self._tail_bits % 8)

    def _code(self, rows: Rows) -> tuple[int, int]:
        """Returns the rows' bits as a number, and their count, without the end mark and the padding after it."""
        strip = encode(rows, self._width)
        code = int.from_bytes(strip)
        cut = (code & -code).bit_length() - 1 + _END_BITS
        return code >> cut, 8 * len(strip) - cut

    def _append(self, code: int, bits: int) -> bytes:
        code |= self._tail << bits
        whole_bytes, self._tail_bits = divmod(self._tail_bits + bits, 8)
        self._tail = code & ((1 << self._tail_bits) - 1)
        return (code >> self._tail_bits).to_bytes(whole_bytes)
