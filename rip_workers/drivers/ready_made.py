"""Files that are in a printer's own language already, as carriers send them."""

import re

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed

HEAD_BYTES = 1 << 16  # that tell what a file is
_TSPL_COMMAND = rb"(SIZE|GAP|BLINE|DIRECTION|REFERENCE|OFFSET|SPEED|DENSITY|CODEPAGE|SET) [^\r\n]+\r?\n"
_GCODE_COMMENT = rb"(;[^\r\n]*+|\([^()\r\n]*+\)|%(?=[\r\n])|\s)"
# By format: its title, and how a file starts. The first that fits counts, since several start with ESC @.
_LANGUAGES = {
    "zpl": (
        "ZPL",
        rb"(\xef\xbb\xbf)?[\s\x02\x10]*+(\$\{\s*+)?(CT~~C[DC]|(\^FX[^^]*+)?\^(?i:XA)|~(DG|DY|DB|DU|SD|TA|JS|CT|CC))",
    ),
    "tspl": ("TSPL", rb"[\s\0]*+(<xpml>.{0,200}?</xpml>\s*+)*+(" + _TSPL_COMMAND + rb"|CLS\r?\n)"),
    "epson": ("Epson's ESC/P2", rb"\0*+(\x1b\x01@EJL|(\x1b@)++\x1b\([RG])"),
    "brother-ql": ("Brother's raster language", rb"\0*+(\x1bia.\0*+)?(\x1b@\x1bi[aSz!]|\x1bia)"),
    "dymo": ("Dymo's raster language", rb"\x1b{80}"),
    "escpos": ("ESC/POS", rb"\x1b@|\x1b[!aEt3].|\x1dv0"),
    "gcode": (
        "G-code",
        _GCODE_COMMENT + rb"*+(N\d+ *)?(G0?[0-4]|G17|G2[018]|G40|G54|G9[0-4]|M0?[3-5])(?![\d.])[^\0]*\n",
    ),
}


def language_of(head: bytes) -> str | None:
    """Returns the format whose language a file that starts so is in, or None."""
    return next((name for name, (_, start) in _LANGUAGES.items() if re.match(start, head, re.DOTALL)), None)


def title_of(language: str) -> str:
    return _LANGUAGES[language][0]


def refusal(language: str) -> InputError:
    """Returns the error for a ready-made file where nothing has allowed one."""
    text = keyed(
        "the file is {}, a printer's own language, and only a printer of that language with {pass_through} takes it; "
        "that is off by default, since such a file can reconfigure the printer",
        title_of(language),
    )
    return InputError(text, code="ready_made")


def require_taken(language: str, *, format_name: str, pass_through: bool) -> None:
    """Raises InputError unless a printer with this format and this setting takes a file in the language."""
    if language != format_name:
        cause = f"the file is {title_of(language)}, a printer's own language, and this printer's is {format_name}; "
        raise InputError(cause + "send it to a printer of that language, or send a PDF", code="ready_made")
    if not pass_through:
        raise refusal(language)
