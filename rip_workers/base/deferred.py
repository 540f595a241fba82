"""Lazy imports of the code that a table's row names, so that a job imports only what it uses.

Only a table may name code as text. Elsewhere an import inside a function does the same, and the checkers can follow it.
"""

import importlib
from typing import Any


def load(package: str, place: str) -> Any:
    """Returns the module `package.place`, or the attribute `name` of it if `place` is `module:name`."""
    module, _, name = place.partition(":")
    loaded = importlib.import_module(f"{package}.{module}")
    return getattr(loaded, name) if name else loaded
