"""Resource limits for one job. The administrator sets them, and a ticket cannot."""

import os
from dataclasses import dataclass, fields

from rip_workers.base.errors import TicketError
from rip_workers.base.units import parse_size


@dataclass(frozen=True)
class Limits:
    """Each field is set by the variable `RIP_` plus its name in capitals."""

    max_upload: int = 4 * 10**9  # bytes in one request
    max_pages: int = 100_000
    max_pixels: int = 50 * 10**9  # per page; a 5 x 3.2 m banner at 720 dpi has 13e9
    max_seconds: int = 600  # how long the rasterizer may work without giving a band
    max_memory: int = 4 * 10**9  # bytes, for Ghostscript or an image that cannot stream

    @classmethod
    def from_environment(cls) -> "Limits":
        values = {}
        for field in fields(cls):
            variable = f"RIP_{field.name.upper()}"
            text = os.environ.get(variable)
            if text:
                try:
                    values[field.name] = parse_size(text)
                except ValueError as error:
                    raise TicketError(f"{variable}: {error}") from None
        return cls(**values)
