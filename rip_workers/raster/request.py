"""The rasterizer's settings. Each part is derived once from the ticket, which no reader or filter sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self

from rip_workers.base.colours import Rgb
from rip_workers.base.units import PageRanges
from rip_workers.fields.inkset import CMYK, PROCESS_PLATES, InkSet
from rip_workers.inks.request import Chosen, Separating, library_key
from rip_workers.raster.geometry import Placing
from rip_workers.raster.page import GREY

if TYPE_CHECKING:  # a confined child does not need the ticket, which is slow to load
    from rip_workers.ticket import Ticket

_EVERY_PAGE, _ONLY_BLACK = PageRanges(), InkSet()


@dataclass(frozen=True)
class Reading:
    """Which parts of a file are read, and what is done about its faults."""

    pages: PageRanges = _EVERY_PAGE
    page_box: str = "crop"
    prefers_trim: bool = False  # a PDF's trim box stands in for its crop box, since bleed is asked for
    paper: str | None = None
    show_layers: tuple[str, ...] = ()
    hide_layers: tuple[str, ...] = ()
    cut_names: tuple[str, ...] = ()  # the spots and layers that hold cut paths, and do not print
    password: str = field(default="", repr=False)
    allow_damaged: bool = False
    strict_fonts: bool = False
    second_opinion: str = "warn"
    ppi: float | None = None  # of an image that states none
    clear_ground: bool = False

    @classmethod
    def of(cls, ticket: "Ticket") -> Self:
        return cls(
            pages=ticket.pages,
            page_box=ticket.page_box,
            prefers_trim=bool(ticket.bleed) and not ticket.makes_meshes,
            paper=ticket.paper,
            show_layers=ticket.show_layers,
            hide_layers=ticket.hide_layers,
            cut_names=ticket.cut_names,
            password=ticket.password.get_secret_value() if ticket.password else "",
            allow_damaged=ticket.allow_damaged,
            strict_fonts=ticket.strict_fonts,
            second_opinion=ticket.second_opinion,
            ppi=ticket.ppi,
            clear_ground=ticket.clear_ground,
        )


@dataclass(frozen=True)
class Colours:
    """The channels that a reader gives, and how colours become amounts of them."""

    inks: InkSet = _ONLY_BLACK
    coats: tuple[str, ...] = ()  # the spots that are made from the artwork's shape: white, highlight and varnish
    is_srgb: bool = False  # C, M and Y only carry sRGB
    profile: str | None = None  # the file that colours are separated with, if not Ghostscript's own
    convert_cmyk: bool = False
    intent: str = "relative"
    image_greys: str = "auto"
    ground: float = 0  # in percent: the tone of an image's ground, whose specks are cleared
    # For a job's own inks, a page is drawn as sRGB and then separated.
    separating: Separating | None = None
    chosen: Chosen | None = None
    in_reader: bool = False  # an image's reader may do that, on the image's own pixels
    is_separated: bool = False  # it has been done
    library: str | None = None
    mixed: frozenset[str] = frozenset()  # the `library_key` of each spot that is mixed by a recipe

    @classmethod
    def of(cls, ticket: "Ticket") -> Self:
        separating = Separating.of(ticket)
        library = ticket.spot_colours if ticket.mixes_colours else None
        if separating:
            inks, coats = InkSet(CMYK, ticket.inks.spots), tuple(ticket.coats)
            own = cls(inks, coats, True, image_greys="profile", separating=separating, library=library)
            return replace(own, mixed=_mixable(library, inks.spots))
        return cls(
            library=library,
            mixed=_mixable(library, (*CMYK, *ticket.inks.spots)),
            inks=ticket.inks,
            coats=tuple(ticket.coats),
            is_srgb=ticket.makes_srgb,
            profile=None if ticket.inks.is_grey else ticket.output_profile,
            convert_cmyk=ticket.convert_cmyk,
            intent=ticket.intent,
            image_greys=ticket.image_greys,
            ground=ticket.white_point,
        )

    @property
    def process(self) -> tuple[str, ...]:
        """The process channels that the pages must have."""
        if self.chosen and self.is_separated:
            return self.chosen.names
        return GREY if self.inks.is_grey else CMYK

    def mixes(self, spot: str) -> bool:
        """Returns whether this spot has no plate, and is mixed by a recipe."""
        has_plate = self.inks.all_spots or library_key(spot) in map(library_key, self.inks.spots)
        return not has_plate and library_key(spot) in self.mixed and spot.upper() not in PROCESS_PLATES

    def coat_named(self, ink: str) -> str | None:
        """Returns the coat with this ink's name, ignoring case, or None."""
        return next((coat for coat in self.coats if coat.casefold() == ink.casefold()), None)


def _mixable(library: str | None, plates: tuple[str, ...]) -> frozenset[str]:
    if not library:
        return frozenset()
    from rip_workers.inks.library import read_library
    from rip_workers.inks.recipes import recipe_on

    usable = (each for each in read_library(library).entries if each.lab or recipe_on(each, plates) is not None)
    return frozenset(library_key(each.name) for each in usable)


class Coat(NamedTuple):
    mode: str  # alpha or flood
    choke: float
    amount: float


class Knockout(NamedTuple):
    garment: Rgb
    tolerance: float


@dataclass(frozen=True)
class Effects:
    """What the page filters do. The defaults leave a page as it was drawn."""

    check_barcodes: bool = False
    solid_lines: bool = False
    coats: Mapping[str, Coat] = field(default_factory=dict)
    knockout: Knockout | None = None
    alpha_dots: float | None = None
    thinnest: float = 0  # in millimetres: thinner details are warned of
    stretch: bool = False
    clipping: tuple[float, float] = (0, 100)  # the white point and the black point
    negative: bool = False  # of the whole plate
    negative_design: bool = False  # only of what is opaque
    output_profile: str | None = None  # of a job with only K, where it may be a grey one
    trap: float = 0  # in millimetres
    trapped: tuple[str, ...] = ()  # the process inks that have plates

    @classmethod
    def of(cls, ticket: "Ticket") -> Self:
        coats = {name: Coat(mode, ticket.choke_of(name), ticket.amount_of(name)) for name, mode in ticket.coats.items()}
        return cls(
            check_barcodes=ticket.check_barcodes,
            solid_lines=ticket.solid_lines,
            coats=coats,
            knockout=Knockout(ticket.garment, ticket.knockout_tolerance)
            if ticket.knockout and ticket.garment
            else None,
            alpha_dots=ticket.alpha_dots,
            thinnest=ticket.thinnest_checked,
            stretch=ticket.stretch,
            clipping=(ticket.white_point, ticket.black_point),
            negative=ticket.inverts_ground,
            negative_design=ticket.negative and not ticket.inverts_ground,
            output_profile=ticket.output_profile if ticket.inks.is_grey else None,
            trap=0 if ticket.makes_srgb else ticket.trap,
            trapped=ticket.inks.process,
        )

    def for_sketch(self) -> "Effects":
        """Returns them without those that say how the machine is to print a page, and not what is on it."""
        return replace(self, check_barcodes=False, solid_lines=False, alpha_dots=None, thinnest=0)

    @property
    def needs_opacity(self) -> bool:
        return any(coat.mode == "alpha" for coat in self.coats.values()) or bool(self.knockout or self.alpha_dots)


class Checks(NamedTuple):
    """What the artwork is looked over for, before it is drawn."""

    white_box: bool  # an opaque ground gets white ink
    negative: bool  # a transparent ground is printed solid
    burns: bool  # a laser burns the negative's ground, whether it is transparent or white
    margins: bool  # a size that is asked for includes transparent margins

    @classmethod
    def of(cls, ticket: "Ticket", *, is_image: bool, is_design: bool) -> Self:
        """`is_design` is False for a document's page, whose margins are meant unless it is printed over white ink."""
        has_white, burns = ticket.white == "alpha", ticket.inverts_ground and ticket.is_for_laser
        is_trimmed = ticket.gang or ticket.crop != "off" or ticket.cut_names or ticket.bleed
        return cls(
            white_box=has_white and not (ticket.knockout or ticket.cut_names or ticket.bleed),
            negative=burns or (ticket.inverts_ground and is_image and ticket.screen != "am"),
            burns=burns,
            margins=bool(ticket.width or ticket.height) and (is_design or has_white) and not is_trimmed,
        )


def placing_of(ticket: "Ticket") -> Placing:
    if ticket.makes_meshes:
        return Placing(ticket.dpi, ticket.rotate, ticket.mirror, ticket.width, ticket.height)
    return Placing(
        ticket.dpi,
        ticket.rotate,
        ticket.mirror,
        ticket.width,
        ticket.height,
        crop=ticket.crop,
        frame=ticket.frame,
        medium=ticket.room_on_medium,
        media=ticket.media or ticket.stock or "",
        bleed=ticket.bleed,
        margin=ticket.margin,
    )
