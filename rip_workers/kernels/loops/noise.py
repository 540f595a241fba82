"""White noise as a function of a key and a position, so that it does not depend on where a band starts.

Both hashes alternate two steps: a multiplication by an odd number carries low bits upwards, and `x ^ x >> n` brings
high bits back down. Each step can be undone, so evenly spread input stays evenly spread. 0x9E3779B1 and 0x9E37 are
close to 2**32 and 2**16 over the golden ratio, which sets consecutive rows and columns far apart. The other constants
only need to mix well, but any change to them changes the plates.
"""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import Lanes


@inlined
def row_key(key: int, y: int) -> int:
    """Returns 32 well-mixed bits for page row `y` of the ink with this key."""
    mixed = (key + y * 0x9E3779B1) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 16)) * 0x21F0AAAD) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x735A2D97) & 0xFFFFFFFF
    return mixed ^ (mixed >> 15)


@inlined
def white(x: Lanes, low_key: Lanes, high_key: Lanes) -> Lanes:
    """Returns 16 random bits from a column and the halves of a row's key, for vectors and for plain integers.

    It needs only 16-bit arithmetic, so it runs in the lanes. The masks make plain integers wrap as lanes do.
    """
    mixed = ((x + low_key) * 0x9E37) & 0xFFFF
    mixed = ((mixed ^ (mixed >> 8) ^ high_key) * 0x88B5) & 0xFFFF
    return ((mixed ^ (mixed >> 7)) * 0xDB2D) & 0xFFFF
