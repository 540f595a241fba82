"""Writes tables for spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# What a spreadsheet would run as a formula, or would change by reading it as a number.
_NOT_TEXT = re.compile(r"\s*[=+\-@＝＋－＠\t\r].*|0\d+|\d{12,}|\d+[eE][+-]?\d+", re.DOTALL)


def as_csv(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Returns UTF-8 that Excel recognises. A text that would not stay text gets an apostrophe before it."""
    file = io.StringIO()
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    for row in (headings, *rows):
        writer.writerow("'" + cell if isinstance(cell, str) and _NOT_TEXT.fullmatch(cell) else cell for cell in row)
    return file.getvalue().encode("utf-8-sig")
