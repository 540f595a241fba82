"""CSV tables as spreadsheets save them: any separator, a title above the header, empty rows, decimal commas."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from rip_workers.base.errors import TicketError
from rip_workers.base.text.files import read_text, require_decoded
from rip_workers.base.units import parse_percent

_SEPARATORS = ",;\t|"
Columns = Mapping[str, Collection[str]]  # each column's name, and the other headings that mean it


class NoHeaderError(TicketError):
    """No row of a table has all the required headings."""


@dataclass(frozen=True)
class Row:
    source: str
    line: int
    cells: dict[str, str]
    decimal_comma: bool  # whether the table's other numbers show that 1,234 means 1.234
    headings: Mapping[str, str]  # as the table spells them, by column

    def text(self, column: str) -> str:
        """Returns the cell, or "" where the table lacks this optional column."""
        return require_decoded(self.cells.get(column, ""), name=self.source, line=self.line)

    def number(self, column: str) -> float:
        """Returns the cell as a number; a percent sign is allowed and ignored."""
        text = self.text(column)
        if not text:
            raise self.error(f"{column} is empty; fill it in or delete the row")
        try:
            return parse_percent(text.replace(",", ".") if self.decimal_comma and "." not in text else text)
        except ValueError as error:
            raise self.error(f"{column}: {error}") from None

    def error(self, message: str) -> TicketError:
        return TicketError(f"{self.source}, line {self.line}: {message}")


def read_table(path: Path, required: Columns, optional: Columns | None = None) -> list[Row]:
    return parse_table(read_text(path), path.name, required, optional)


def parse_table(text: str, name: str, required: Columns, optional: Columns | None = None) -> list[Row]:
    """Returns the rows below the first line that has every required heading. Other columns are ignored."""
    wanted = {**required, **(optional or {})}
    columns_by_heading = {
        _normalised(heading): column for column, others in wanted.items() for heading in (column, *others)
    }
    for separator in _SEPARATORS:
        records = _records(text, separator)
        for index, (line, cells) in enumerate(records):
            spelt = [unicodedata.normalize("NFKC", cell) for cell in cells]  # East Asian keyboards give wide brackets
            header = [columns_by_heading.get(_normalised(cell)) for cell in spelt]
            if set(required) <= set(header) and (len(cells) > 1 or len(required) == 1):
                twice = [column for column in wanted if header.count(column) > 1]
                if twice:
                    raise TicketError(f"{name}, line {line}: two columns mean {twice[0]}; keep one")
                headings = {column: cell for column, cell in zip(header, spelt, strict=True) if column}
                return _rows(name, header, headings, [record for record in records[index + 1 :] if record[1] != cells])
    raise NoHeaderError(f"{name}: no header row with the columns {', '.join(required)}; add one above the values")


def _normalised(heading: str) -> str:
    """Returns a heading without its case, spacing or bracketed unit."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", heading.casefold())


def _records(text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        records = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in records if any(cells) and not cells[0].startswith("# ")]


def _rows(
    name: str, header: list[str | None], headings: dict[str, str], records: list[tuple[int, list[str]]]
) -> list[Row]:
    if not records:
        raise TicketError(f"{name}: no rows below the header; add the values")
    for line, cells in records:
        if any(cells[len(header) :]):
            raise TicketError(
                f"{name}, line {line}: more cells than the header has; quote values that hold the separator"
            )
    found = [{column: cell for column, cell in zip(header, cells, strict=False) if column} for _, cells in records]
    decimal_comma = any(
        re.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))\s*%?", cell) for cells in found for cell in cells.values()
    )
    return [Row(name, line, cells, decimal_comma, headings) for (line, _), cells in zip(records, found, strict=True)]
