"""The only bytes that ZPL and TSPL files have gained since 1.1.0: each label resets the origin and the direction."""

import re

ZPL_RESET = b"^LH0,0^LS0^PON^PMN^LRN\n"
TSPL_RESET = b"DIRECTION 0,0\r\nREFERENCE 0,0\r\n"


def without_resets(data):
    """Returns the file as 1.1.0 wrote it. Every label must have the commands, once, right after its size."""
    is_zpl = data.startswith(b"^XA")
    size, reset = (rb"\^LL\d+\n", ZPL_RESET) if is_zpl else (rb"SIZE [\d.]+ mm,[\d.]+ mm\r\n", TSPL_RESET)
    old, count = re.subn(b"(%b)%b" % (size, re.escape(reset)), rb"\1", data)
    assert count == len(re.findall(size, data)) > 0
    return old
