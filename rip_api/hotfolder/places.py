"""The folders inside a hot folder, and moving files between them."""

import os
from pathlib import Path

from rip_workers.base.names import numbered

CLAIMS, OUT, DONE, FAILED = ".rip", "out", "done", "failed"
RECEIPTS = f"{CLAIMS}/.receipts"


def move(source: Path, target: Path) -> None:
    """Moves a file, and numbers its name if `target` exists: somebody may have put a file there meanwhile."""
    places = (target.with_stem(stem) for stem in numbered(target.stem))
    source.rename(next(place for place in places if not os.path.lexists(place)))
