"""What the product knows of an output format. A printer language's file describes its own, as `DRIVER`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Literal, NamedTuple

from rip_workers.drivers.plate import PlateShape, Writer
from rip_workers.fields.rules import Conflict
from rip_workers.fields.types import Section


class Holds(Enum):
    """What one file of a format holds."""

    INK = "one ink of one page, or one filament"
    PAGE = "all inks of one page"
    JOB = "all pages, or all filaments"


class Model(NamedTuple):
    """A built-in preset for one kind of machine, which "Add a printer" offers."""

    title: str
    description: str
    keys: Mapping[str, Any]


class Listed(NamedTuple):
    """One value of the key `model`, as `rip models` and the page show it."""

    name: str
    title: str
    takes: Mapping[str, str]  # in words, such as its resolutions under "dpi"
    channels: tuple[str, ...] = ()
    media: Mapping[str, str] = {}  # its labels' names, with their sizes in words


@dataclass(frozen=True)
class Format:
    """Describes one output format. Its functions and its writer are given the ticket, as an instance of `options`."""

    title: str
    suffix: str
    media_type: str
    holds: Holds
    writer: type[Writer] | str  # or `module:name` in the package `encode`, or for meshes in `relief.files`
    options: type[Section] = Section  # the keys that only the formats which have them here take
    meshes: bool = False
    viewable: bool = False  # whether `encode.readback` reads it; if not, the web page's viewer gets a hidden TIFF
    opening: bytes = b""  # if a file holds the job's plates: what comes before the first page
    page_count_at: int | None = None  # where the opening has four bytes for the count of pages, high byte first
    # The writer asks the printer for the copies, the file holds its pages again, or the layout makes further pages.
    copies: Literal["counted", "repeated", "laid out"] = "laid out"
    # Takes a ticket's values as they were given, and returns them with what the model of machine says of the rest.
    completed: Callable[[dict[str, Any]], dict[str, Any]] = dict
    catalogue: Callable[[], Iterable[Listed]] = tuple
    holds_cuts: Callable[[Any], bool] = lambda options: False  # whether its writer takes the ticket's cut paths
    joiner: str | None = None  # `module:name` in `encode`, if the pages' parts cannot simply follow each other
    has_page_per_ink: bool = False  # so that a blank plate can be left out of a file that holds others

    # The limits of a ticket.
    bits: tuple[int, ...] = (1, 2, 4, 8)
    inks: tuple[str, ...] = ()  # a machine's language holds only these ink sets, and no negative polarity
    sends_srgb: bool = False  # colour goes as sRGB, which the printer separates
    head_dpi: tuple[int, ...] = ()  # if the file states no resolution: those that its printers have
    ranges: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # of keys that other languages have too
    conflicts: Callable[[Any, PlateShape], Iterable[Conflict]] = lambda options, shape: ()  # the shape has no size

    # The limits of a page.
    most_bytes: int | None = None  # a file must be smaller; the writer then has a static `file_size(shape)`
    widest: int | None = None  # in dots, unless the ticket has `head_dots`
    longest: int | None = None
    require_fit: Callable[[Any, PlateShape], None] | None = None  # raises TicketError for a page beyond its reach
    # The millimetres that the machine travels left and right of the plate. Its X starts at the left end of them.
    side_room: Callable[[Any], tuple[float, float]] = lambda options: (0, 0)

    # For the web page.
    machine: Literal["label", "office", "laser", "inkjet"] | None = None  # the kind of printer that speaks it
    models: Mapping[str, Model] = field(default_factory=dict)  # by the name of the preset
    media: tuple[str, ...] = ()  # usual sizes, which are offered for the key `media`
    asked: tuple[str, ...] = ()  # the options that "Add a printer" asks for

    @property
    def is_language(self) -> bool:
        """Whether a machine takes the file as it is."""
        return self.machine is not None

    @property
    def has_limits(self) -> bool:
        """Whether a page can be too large for it, which `encode.page.require_fit` then tells."""
        return bool(self.most_bytes or self.widest or self.longest or self.require_fit)
