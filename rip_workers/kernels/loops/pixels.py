"""Moving whole pixels of up to eight bytes. Each is stored as eight, and the next one overwrites the excess."""

from rip_workers.kernels.compiler.memory import peek, peek_eight, poke, poke_eight
from rip_workers.kernels.sizes import Array


def copy_pixels(source: Array, target: Array, mirror: int) -> None:
    """Copies rows of pixels, as bytes, to pixels that are at least as long. Their further bytes become zero."""
    height, width, size = source.shape
    wide = target.shape[2]
    mask, step = -1 if size == 8 else (1 << 8 * size) - 1, -size if mirror else size
    for y in range(height):
        at, to = (y * width + (width - 1 if mirror else 0)) * size, y * width * wide
        if (y + 1) * width * size + 8 <= source.size:
            for _ in range(width >> 2):
                for _ in range(4):
                    poke_eight(target, to, peek_eight(source, at) & mask)
                    at, to = at + step, to + wide
        while to < (y + 1) * width * wide:  # the rest of the row, and rows too near the end for eight bytes
            for byte in range(wide):
                poke(target, to + byte, peek(source, at + byte) if byte < size else 0)
            at, to = at + step, to + wide
