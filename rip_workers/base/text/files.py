"""Reading the text files that users supply: their encoding, and TOML or JSON."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from rip_workers.base.errors import TicketError

MAX_TEXT_BYTES = 16 * 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that mean the same in the Western and Central European code pages of Windows.
_UNAMBIGUOUS_LETTERS = {
    byte: bytes([byte]).decode("cp1252")
    for byte in (0x80, 0x85, *range(0x91, 0x98), 0x99, *range(0xA0, 0x100))
    if bytes([byte]).decode("cp1252") == bytes([byte]).decode("cp1250")
}
_UNDECODED = re.compile("[\ud800-\udfff]")
_MAX_DEPTH = 32
# A dotted TOML key of too many parts. The parser's time and memory grow with the square of their number.
_DEEP_KEY = r"""(?m)(?:^|[\[{,])(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.)""" + f"{{{_MAX_DEPTH}}}"


def abridged(message: str) -> str:
    """Cuts the middle out of a long message, such as one that quotes a huge value."""
    return message if len(message) <= 500 else f"{message[:120]} ... {message[-180:]}"


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path.name)


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise TicketError(abridged(f"{path.name}: cannot be read ({error.strerror}); check the path")) from None
    if len(data) > limit:
        raise TicketError(f"{path.name}: too large for a ticket, table or calibration; is it the right file?")
    return data


def decode(data: bytes, name: str) -> str:
    """Decodes a text file of unknown encoding, and turns its line ends into plain newlines.

    Bytes whose meaning depends on the code page stay undecoded, so that they do no harm in a comment or an unused
    column; `require_decoded` refuses them in a value.
    """
    encoding = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise TicketError(f"{name}: not valid {encoding.upper()} text; save it as UTF-8") from None
        text = re.sub("[\udc80-\udcff]+", _decode_latin, data.decode("utf-8", "surrogateescape"))
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise TicketError(f"{name}: not a text file; save it as CSV, TOML or JSON in UTF-8")
    return re.sub(r"(?<!\r)\r++\n|\r", "\n", text)


def _decode_latin(run: re.Match[str]) -> str:
    """Returns a run of bytes that are not UTF-8 as Latin letters where that is safe, and otherwise unchanged."""
    letters = "".join(_UNAMBIGUOUS_LETTERS.get(ord(escape) - 0xDC00, escape) for escape in run[0])
    # Other runs may be words or double-byte letters of another script, whose code page cannot be detected.
    return letters if len(letters) == 1 or letters in ("öß", "üß", "äß", "éé") else run[0]


def require_decoded(value: str, *, name: str, line: int) -> str:
    """Returns `value`, or raises TicketError if it holds bytes that `decode` left undecoded."""
    if _UNDECODED.search(value):
        shown = abridged(_UNDECODED.sub("?", value))
        raise TicketError(f"{name}, line {line}: the code page of {shown!r} is unknown; save the file as UTF-8")
    return value


def read_document(path: Path, limit: int = MAX_TEXT_BYTES) -> dict[str, Any]:
    """Reads a TOML or JSON file. It is JSON if it starts with a brace or its name ends in .json."""
    return parse_document(decode(read_bytes(path, limit), path.name), path.name)


def parse_document(text: str, name: str) -> dict[str, Any]:
    # No-break spaces come with text that was pasted from a web page or a mail.
    text = re.sub(r"(?m)(?<=[=:,{])\xa0+|(?<!\xa0)\xa0++(?=[=:]|$)|^\xa0+", " ", text)
    is_json = text.lstrip().startswith("{") or name.lower().endswith(".json")
    try:
        if not is_json and re.search(_DEEP_KEY, text):
            raise RecursionError
        document = json.loads(text, object_pairs_hook=_dict_without_duplicates) if is_json else tomllib.loads(text)
        _check_strings(document, text, name)
    except json.JSONDecodeError as error:
        raise TicketError(f"{name}, line {error.lineno}: not valid JSON ({error.msg}); correct that line") from None
    except tomllib.TOMLDecodeError as error:
        fault = abridged(str(error))
        raise TicketError(f'{name}: not valid TOML: {fault}. Put text in straight quotes: dpi = "1200x600"') from None
    except RecursionError:
        raise TicketError(f"{name}: its values are nested too deeply; is it the right file?") from None
    except ValueError as error:
        fault = "a number is too long; shorten it" if "int_max_str_digits" in str(error) else abridged(str(error))
        raise TicketError(f"{name}: cannot be read: {fault}") from None
    if not isinstance(document, dict):
        raise TicketError(f'{name}: must hold keys and values, such as {{"dpi": 600}}')
    return document


def _dict_without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise ValueError(f"the key {key!r} is given twice; keep one")
        values[key] = value
    return values


def _check_strings(value: Any, text: str, name: str, depth: int = 0) -> None:
    if depth > _MAX_DEPTH:
        raise RecursionError
    found = _UNDECODED.search(value) if isinstance(value, str) else None
    if found:
        position = text.find(value) if value in text else text.find(found[0])
        require_decoded(value, name=name, line=text.count("\n", 0, max(position, 0)) + 1)
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check_strings(item, text, name, depth + 1)
