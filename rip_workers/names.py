"""File names made from users' text: they stay inside their folder, fit any disk, and never collide."""

import hashlib
import itertools
import re
from collections.abc import Iterable, Iterator

STEM_BYTES = 140  # with a page number, an ink of LABEL_BYTES and a suffix, still under the usual 255
LABEL_BYTES = 80
_UNSAFE = re.compile('[\x00-\x1f\x7f-\x9f/\\\\:*?"<>|\ud800-\udfff]')


def printable(text: str) -> str:
    """Text that any terminal, log or database takes: no control characters, no undecodable bytes."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)


def safe_name(text: str, *, limit: int = LABEL_BYTES) -> str:
    name = _UNSAFE.sub("_", text).strip(" .") or "_"
    encoded = name.encode()
    if len(encoded) <= limit:
        return name
    return f"{encoded[: limit - 9].decode(errors='ignore')}-{hashlib.sha256(encoded).hexdigest()[:8]}"


def base_name(path: str) -> str:
    """The last part of a path from any system."""
    return printable(re.split(r"[/\\]", path)[-1])


def stem_of(file_name: str) -> str:
    name = base_name(file_name)
    return safe_name(name.rpartition(".")[0] or name, limit=STEM_BYTES)


def numbered(name: str) -> Iterator[str]:
    """name, name-2, name-3, ..."""
    return itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))


def distinct_names(labels: Iterable[str]) -> dict[str, str]:
    """A safe name for each label, distinct even on a disk that ignores case."""
    names: dict[str, str] = {}
    for label in labels:
        taken = {name.casefold() for name in names.values()}
        names[label] = next(name for name in numbered(safe_name(label)) if name.casefold() not in taken)
    return names
