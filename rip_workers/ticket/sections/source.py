"""Keys for reading the artwork and placing it on the plate."""

from pydantic import Field, SecretStr

from rip_workers.ticket.fields import Length, Pages, Section
from rip_workers.ticket.units import PageRanges


class SourceKeys(Section):
    TITLE = "Artwork"

    pages: Pages = Field(PageRanges(), description="Pages to print, such as 1-3,7 or 5-.")
    width: Length | None = Field(None, description="Scale the artwork to this width.")
    height: Length | None = Field(None, description="Scale the artwork to this height.")
    mirror: bool = Field(False, description="Flip left and right.")
    password: SecretStr | None = Field(None, description="Opens an encrypted PDF. It is never shown or logged.")
