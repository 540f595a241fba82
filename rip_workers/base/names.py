"""Sanitises users' text for messages and file names. The names stay in their folder, fit any disk and never collide."""

import fnmatch
import hashlib
import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

STEM_BYTES = 140  # with a page number, an ink of LABEL_BYTES and a suffix, still under the usual 255
LABEL_BYTES = 80
GANG_STEM = "gang"  # for a job of several files
_FILAMENT_BYTES = 40
_UNSAFE = re.compile('[\x00-\x1f\x7f-\x9f/\\\\:*?"<>|\ud800-\udfff]')
SYSTEM_PATTERNS = (".*", "~$*", "thumbs.db", "desktop.ini", "@eadir", "__macosx", "icon\r", "$recycle.bin")
_TEMPORARY_PATTERNS = ("*~", "*.tmp", "*.part", "*.partial", "*.filepart", "*.crdownload", "*.download")
_HIDDEN_ARTWORK = r"\.[^_].*\.(png|jpe?g|tiff?|psd|webp|gif|bmp|heic|avif|pdf|ai|e?ps|svg)"


def printable(text: str, replacement: str = "\ufffd") -> str:
    """Returns text that is safe for any terminal, log or database: controls other than tab and newline are replaced."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", replacement, text)


def excerpt(text: str, limit: int = 120) -> str:
    """Returns the start of some text from inside a file, on one line, with ? for each unprintable character."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:limit]).strip()


def search_form(text: str) -> str:
    """Returns text as a search compares it: without letter case or accents, however those were encoded."""
    letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")


def _matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatch.fnmatchcase(name.lower(), pattern) for pattern in patterns)


def is_junk_file(name: str) -> bool:
    """Returns whether a hot folder ignores this name: it is hidden, a system's own, or may be still being written."""
    return _matches(name, (*SYSTEM_PATTERNS, *_TEMPORARY_PATTERNS, "~*"))


def is_system_file(name: str) -> bool:
    """Returns whether a file or folder is one that a system or a program leaves behind."""
    return _matches(name, SYSTEM_PATTERNS) and not re.fullmatch(_HIDDEN_ARTWORK, name.lower())


def is_hidden_or_temporary(name: str) -> bool:
    """Returns whether a gang leaves out a file of this name, with a warning unless `is_system_file`."""
    return _matches(name, (*SYSTEM_PATTERNS, *_TEMPORARY_PATTERNS))


def safe_name(text: str, *, limit: int = LABEL_BYTES) -> str:
    """Returns a file name of at most `limit` bytes. One that had to be cut ends in a checksum of the whole."""
    name = _UNSAFE.sub("_", text).strip(" .") or "_"
    if len(name.encode()) <= limit:
        return name
    return f"{_cut(name, limit - 9)}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _cut(text: str, limit: int) -> str:
    return text.encode()[:limit].decode(errors="ignore")


def base_name(path: str) -> str:
    """Returns the last part of a path from any system."""
    return printable(re.split(r"[/\\]", path)[-1])


def stem_of(file_name: str) -> str:
    """Returns a file's name without its folder and suffix, made safe to start the names of results with."""
    name = base_name(file_name)
    return safe_name(name.rpartition(".")[0] or name, limit=STEM_BYTES)


def job_name(file_names: Sequence[str]) -> str:
    """Returns the name of a job that is made of these files."""
    first = base_name(file_names[0]) if file_names else GANG_STEM
    return f"{first} and {len(file_names) - 1} more" if len(file_names) > 1 else first


def chosen_name(path: str) -> str:
    """Returns the name in a gang of a file that the user chose by itself, changed if the gang would leave it out."""
    return "/".join(f"_{part}_" if is_hidden_or_temporary(part) else part for part in _parts(path))


def _parts(path: str) -> list[str]:
    return [part for part in re.split(r"[/\\]", path) if part.strip(".")]


def member_names(paths: Iterable[str]) -> list[str]:
    """Returns a unique name for each file of a gang."""

    def choices(path: str) -> Iterator[str]:
        stem, suffix = os.path.splitext("/".join(_parts(path)) or "artwork")
        return (name + suffix for name in numbered(stem))

    return _distinct(map(choices, paths))


def page_stem(stem: str, page: int) -> str:
    """Returns what the names of one page's files start with."""
    return f"{stem}_p{page:04d}"


def report_name(stem: str) -> str:
    return f"{stem}_report.json"


def numbered(name: str) -> Iterator[str]:
    """Yields name, name-2, name-3 and so on."""
    return itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))


def ink_file_names(inks: Iterable[str]) -> dict[str, str]:
    """Returns the part of a plate's file name that stands for each ink."""
    inks = list(inks)
    return dict(zip(inks, _distinct(numbered(safe_name(ink)) for ink in inks), strict=True))


def filament_file_names(filaments: Iterable[str]) -> list[str]:
    """Returns the part of a mesh's file name that stands for each filament: one word, such as Sky_Blue."""

    def choices(filament: str, number: int) -> Iterator[str]:
        word = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", filament))
        word = _cut(word, _FILAMENT_BYTES).strip("_") or f"filament{number}"
        return (word + f"_{number}" * repeats for repeats in itertools.count())

    return _distinct(choices(filament, number) for number, filament in enumerate(filaments, 1))


def _distinct(choices: Iterable[Iterator[str]]) -> list[str]:
    """Returns the first unused name from each series. Case is ignored, as it is on some disks."""
    taken: dict[str, str] = {}
    for names in choices:
        name = next(name for name in names if name.upper().casefold() not in taken)
        taken[name.upper().casefold()] = name
    return list(taken.values())
