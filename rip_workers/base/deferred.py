"""Loading what a row of a table names, so that a job imports only the code that it uses.

Only a table may name code as text. Elsewhere an import inside a function does the same, and the checkers can follow it.
"""

import importlib
from typing import Any


def load(package: str, place: str) -> Any:
    """Returns the module `package.place`, or with a place written `module:name`, that name in the module."""
    module, _, name = place.partition(":")
    loaded = importlib.import_module(f"{package}.{module}")
    return getattr(loaded, name) if name else loaded
