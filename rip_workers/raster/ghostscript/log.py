"""Parses Ghostscript's messages.

Their wording changes from version to version, so a fault in a PDF is only recorded here. Whether content was lost is
judged from the file itself, and by the second opinion.
"""

import logging
import re

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.raster.sizing import limit_pages
from rip_workers.raster.source import Source

_log = logging.getLogger(__name__)
_LONGEST_LINE = 4096
_MOST_WARNINGS = 200_000
# The 35 fonts of every PostScript printer, of which Ghostscript has true equivalents.
_STANDARD_FONT = re.compile(
    r"(Courier|Helvetica(-Narrow)?|Times|Symbol|ZapfDingbats|AvantGarde|Bookman|NewCenturySchlbk|Palatino|ZapfChancery)"
    r"([-,](Roman|Bold|Book|Demi|Light|Medium)?(Italic|Oblique)?)?"
)
_PDF_FONT = re.compile(r"Loading (?:CID)?[Ff]ont (.+?) (?:\(or substitute\)|substitute) from (.*)")
_POSTSCRIPT_FONT = re.compile(r"Substituting (?:CID )?font (?:resource ?)?.+? for /?(.+?)\.?$")
_SPOT = re.compile(r'%%SeparationColor: "(\w+)" 100% ink = (-?\d+) (-?\d+) (-?\d+) (-?\d+) CMYK')
SPOT_SOLID = 32760
_SUMMARY = re.compile(r"The following (errors|warnings) were encountered")
_BANNER = re.compile(r"[\w ]*Ghostscript (?:[A-Z ]+)?(\d+)\.(\d+)((?:\.\d+)?) ")
_FAULT = re.compile(r"error|fatal|fail|couldn't", re.IGNORECASE)
_MOST_FAULTS = 20
FALLBACK = "RipFallback"  # the prefix that missing CID fonts are renamed with, after they have been reported
PAGES_SHOWN = "%% pages shown: "
NO_SHOWPAGE = "%%[ no showpage ]%%"


class CannotOpenError(InputError):
    """Ghostscript failed on a PDF before its first page. It may still open a copy that pikepdf wrote."""


class Log:
    """The messages of one Ghostscript job. For a pooled process, `last_line` is the line that marks the job's end."""

    def __init__(self, source: Source, *, last_line: str = "") -> None:
        self._source, self._last_line = source, last_line
        self.has_ended = False
        self._partial = b""
        self._summary = ""
        self._error = ""
        self._last = ""
        self.faults: dict[str, None] = {}  # in the order given
        self.version: str | None = None
        self.lacked_showpage = False
        self.undefined: str | None = None  # the undefined name that stopped a PostScript program
        self.pages_shown = 0
        self.spot_cmyk: dict[str, tuple[float, ...]] = {}

    def feed(self, text: bytes) -> None:
        *lines, partial = (self._partial + text).split(b"\n")
        self._partial = partial[-_LONGEST_LINE:]
        for line in lines:
            message = _line_text(line[-_LONGEST_LINE:]).rstrip()
            if message:
                _log.debug("Ghostscript: %s", message)
            self._parse_line(message)

    def raise_for_errors(self, *, failed: bool) -> None:
        self.feed(b"\n")
        if failed and "VMerror" in self._error + self._last:
            raise InputError(
                keyed("rendering needs more memory than the limit; simplify the file, or raise {RIP_MAX_MEMORY}")
            )
        if failed and re.match("(configurationerror|limitcheck) in .*setpagedevice", self._error):
            raise InputError("the file asks for a page that is too large or cannot be set up; check its page size")
        if failed and self._error:
            self._source.damaged(f"PostScript error {self._error}")
        elif failed:
            raise InputError(keyed("{Ghostscript} cannot render the file ({}); export it again", excerpt(self._last)))

    def _parse_line(self, line: str) -> None:
        if len(self._source.warnings) > _MOST_WARNINGS:
            raise InputError("the file gives an endless stream of faults; export it again")
        if line and line == self._last_line:
            self.has_ended = True
        elif self._summary and line.startswith("\t"):
            if self._summary == "errors" or _FAULT.search(line):
                self._note_fault(line)
        elif found := _SUMMARY.match(line):
            self._summary = found[1]
        elif not self.version and (found := _BANNER.match(line)):
            self.version = f"{found[1]}.{found[2]:0>2}{found[3]}"  # as `gs --version` spells it
        elif found := _PDF_FONT.match(line):
            if _font_key(found[1]) != _font_key(found[2].rpartition("/")[2].partition(".")[0]):
                self._report_missing_font(found[1])
        elif found := _POSTSCRIPT_FONT.match(line):
            self._report_missing_font(found[1])
        elif found := _SPOT.search(line):
            self.spot_cmyk[found[1]] = tuple(min(max(int(part) / SPOT_SOLID, 0), 1) for part in found.groups()[1:])
        elif found := re.search(r"(?:Error: /|Unrecoverable error: )(\w+ in .*)", line):
            self._note_error(excerpt(found[1]))
        elif "Couldn't initialise file" in line:
            raise CannotOpenError(keyed("the PDF is damaged, and {Ghostscript} cannot open it; export it again"))
        elif found := re.fullmatch(PAGES_SHOWN + r"(\d{1,18})", line):
            self.pages_shown = int(found[1])
            limit_pages(self.pages_shown, self._source.limits)
        elif line.endswith(NO_SHOWPAGE):
            self.lacked_showpage = True
        elif line:
            self._last = line
            if _FAULT.search(line) and "This file had errors" not in line:
                self._note_fault(line)

    def _note_error(self, error: str) -> None:
        """Keeps the first PostScript error, such as `undefined in moveto`."""
        if not self._error:
            kind, _, name = error.partition(" in ")
            self._error, self.undefined = error, name if kind == "undefined" else None

    def _note_fault(self, line: str) -> None:
        if len(self.faults) < _MOST_FAULTS:
            self.faults[excerpt(line.strip(" \t*").removeprefix("Error: "), 80)] = None

    def _report_missing_font(self, name: str) -> None:
        if not (_STANDARD_FONT.fullmatch(name) or name.startswith(FALLBACK)):
            self._source.font_missing(excerpt(name))


def _line_text(line: bytes) -> str:
    if line.isascii() or not line.startswith((b"Loading ", b"Substituting ")):
        return line.decode(errors="replace")
    from rip_workers.raster.font_names import font_name_text

    return font_name_text(line)


def _font_key(font: str) -> str:
    return re.sub(r"[^a-z0-9]|regular", "", font.lower())
