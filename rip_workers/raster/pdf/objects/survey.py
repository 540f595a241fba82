"""Walks the resources of PDF pages, each shared object once, to learn how the pages must be rendered."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from pikepdf import Array, DataDecodingError, Dictionary, Name, PdfError, Stream

from rip_workers.raster.pdf.objects.file import at, dictionaries

_NOT_SPOTS = {"Cyan", "Magenta", "Yellow", "Black", "All", "None"}
_WESTERN_FONTS = (b"/Helvetica", b"/Times", b"/Courier", b"/Arial", b"/Symbol", b"/ZapfDingbats")
_SRGB_RED = b"\0\0\x6f"  # the leading bytes of its X, 0.436
_MAX_PAGE_SIDE = 14400  # points: the largest side of a page
_RGB_BLENDS = {"/Difference", "/Exclusion", "/Hue", "/Saturation", "/Color", "/Luminosity"}


class Traits(NamedTuple):
    spots: tuple[str, ...] = ()
    overprints: bool = False
    needs_rgb: bool = False  # it has a blend mode that would look different in CMYK
    tagged: bool = False  # it has grey or RGB with a profile other than sRGB


PLAIN = Traits()


def _joined(parts: Iterable[Traits]) -> Traits:
    found = [part for part in parts if part != PLAIN]
    if len(found) < 2:
        return found[0] if found else PLAIN
    spots, overprints, needs_rgb, tagged = zip(*found, strict=True)
    names = tuple(dict.fromkeys(name for group in spots for name in group))
    return Traits(names, any(overprints), any(needs_rgb), any(tagged))


def name_bytes(name: Name) -> bytes:
    raw = name.unparse()[1:].replace(b"%", b"#25").split(b"#")
    return raw[0] + b"".join(bytes.fromhex(part[:2].decode()) + part[2:] for part in raw[1:])


def font_name(font: Any) -> str:
    from rip_workers.raster.font_names import font_name_text

    name = at(font, "/BaseFont")
    return font_name_text(name_bytes(name)) if isinstance(name, Name) else str(name)


def name_text(name: Any) -> str:
    """The text of a name, which older files write in a Western code page."""
    if not isinstance(name, Name):
        return str(name)
    data = name_bytes(name)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def components(space: Any) -> int | None:
    """1, 3 or 4 for a grey, RGB or CMYK colour space, tagged or not."""
    if isinstance(space, Array) and len(space):
        if space[0] == Name.ICCBased and len(space) > 1 and isinstance(space[1], Stream):
            return space[1].get("/N")  # type: ignore[return-value]
        space = space[0]
    if not isinstance(space, Name):
        return None
    return {b"/DeviceGray": 1, b"/CalGray": 1, b"/DeviceRGB": 3, b"/CalRGB": 3, b"/DeviceCMYK": 4}.get(space.unparse())


def spot_names(space: Any) -> tuple[str, ...]:
    """Returns the spot colours of a colour space, or of the one that it indexes."""
    if not isinstance(space, Array) or len(space) < 2:
        return ()
    if space[0] not in (Name.Separation, Name.DeviceN):
        return spot_names(space[1]) if space[0] in (Name.Indexed, Name.Pattern) else ()
    names = map(name_text, space[1] if isinstance(space[1], Array) else [space[1]])
    return tuple(name for name in names if name not in _NOT_SPOTS)


def font_programs(font: Any) -> list[Stream]:
    """Returns what is embedded of a font."""
    descriptor = at([*dictionaries(at(font, "/DescendantFonts")), font][0], "/FontDescriptor")
    files = (at(descriptor, key) for key in ("/FontFile", "/FontFile2", "/FontFile3"))
    return [file for file in files if isinstance(file, Stream)]


def may_be_double_byte(font: Any) -> bool:
    """Whether this is a simple font that is not embedded, with a Chinese, Japanese or Korean name."""
    name = at(font, "/BaseFont")
    if not isinstance(name, Name) or font.get("/Subtype") not in (Name.TrueType, Name.Type1) or font_programs(font):
        return False
    if name.unparse().startswith(_WESTERN_FONTS) or at(font, "/Encoding", "/Differences") is not None:
        return False
    from rip_workers.raster.font_names import code_page_of, is_double_byte

    return is_double_byte(name_bytes(name)) or code_page_of(name_bytes(name)) is not None


def is_srgb(profile: Any) -> bool:
    try:
        data = profile.read_bytes()
    except (PdfError, DataDecodingError):
        return False
    entry = data.find(b"rXYZ", 132)
    red = int.from_bytes(data[entry + 4 : entry + 8]) + 8
    named = b"sRGB" in data or b"s\0R\0G\0B" in data
    return entry > 0 and named and data[red : red + 3] == _SRGB_RED and b"linear" not in data.lower()


def entries(holder: Any) -> list[tuple[Any, Any]]:
    return list(holder.items()) if isinstance(holder, Dictionary) else []


def content_streams(page: Any) -> list[Any]:
    contents = page.get("/Contents")
    return [] if contents is None else list(contents) if isinstance(contents, Array) else [contents]


class Survey:
    """Finds each page's traits, and collects the places that `colour` may have to edit."""

    def __init__(self) -> None:
        self.edited = False
        self.has_unembedded_fonts = False  # composite ones that are not embedded, whether they are used or not
        self.may_have_double_byte_text = False
        self._known: dict[tuple[str, tuple[int, int]], Traits] = {}
        self.drawings: list[tuple[Any, Any]] = []  # a page, form or pattern, and its resources
        self.groups: list[Any] = []  # pages and forms that name a blend space, but do not need that one
        self.tagged: list[tuple[Any, Any]] = []  # the holder and key of each calibrated colour space
        self.colorants: list[Any] = []  # Separation and DeviceN colour spaces

    def page(self, page: Any) -> Traits:
        parts = [self._drawing(page, None)]
        parts += [self._once(self._commands, stream) for stream in content_streams(page)]
        annotations = page.get("/Annots")
        if isinstance(annotations, Array):
            parts += [self._once(self._xobject, appearance) for appearance in printed_appearances(annotations)]
        return _joined(parts)

    def _once(self, visit: Callable[..., Traits], item: Any, *context: Any) -> Traits:
        if not isinstance(item, Dictionary | Stream | Array):
            return PLAIN
        if not item.is_indirect:
            return visit(item, *context)
        key = (visit.__name__, item.objgen)
        if key not in self._known:
            self._known[key] = PLAIN  # ends a cycle
            self._known[key] = visit(item, *context)
        return self._known[key]

    def _commands(self, stream: Any) -> Traits:
        if not isinstance(stream, Stream):
            return PLAIN
        if stream.get("/Length") == 0 and "/Filter" in stream:  # Ghostscript takes it for a broken stream
            del stream["/Filter"]
            self.edited = True
        return PLAIN

    def _drawing(self, holder: Any, inherited: Any) -> Traits:
        resources = holder.get("/Resources")
        self.drawings.append((holder, inherited if resources is None else resources))
        traits = self._once(self._resources, resources)
        if not traits.needs_rgb and at(holder, "/Group", "/CS") is not None:
            self.groups.append(holder)
        return traits

    def _resources(self, resources: Any) -> Traits:
        visits = {
            "/ColorSpace": self._spaces,
            "/XObject": self._xobjects,
            "/Pattern": self._patterns,
            "/Shading": self._shadings,
            "/ExtGState": self._states,
            "/Font": self._fonts,
        }
        return _joined([self._once(visits[key], held, resources) for key, held in entries(resources) if key in visits])

    def _spaces(self, spaces: Any, _: Any) -> Traits:
        return _joined([self._space(spaces, key, space) for key, space in entries(spaces)])

    def _xobjects(self, xobjects: Any, resources: Any) -> Traits:
        return _joined([self._once(self._xobject, item, resources) for _, item in entries(xobjects)])

    def _patterns(self, patterns: Any, resources: Any) -> Traits:
        return _joined([self._once(self._pattern, item, resources) for _, item in entries(patterns)])

    def _shadings(self, shadings: Any, _: Any) -> Traits:
        return _joined([self._once(self._coloured, item) for _, item in entries(shadings)])

    def _states(self, states: Any, _: Any) -> Traits:
        return _joined([self._once(self._state, item) for _, item in entries(states)])

    def _fonts(self, fonts: Any, _: Any) -> Traits:
        return _joined([self._once(self._font, item) for _, item in entries(fonts)])

    def _font(self, font: Any) -> Traits:
        self.has_unembedded_fonts |= "/DescendantFonts" in dict(entries(font)) and not font_programs(font)
        self.may_have_double_byte_text |= may_be_double_byte(font)
        return self._once(self._resources, at(font, "/Resources"))

    def _state(self, state: Any) -> Traits:
        if not isinstance(state, Dictionary):
            return PLAIN
        overprints = state.get("/OP") is True or state.get("/op") is True
        blend = state.get("/BM")
        return Traits(overprints=overprints, needs_rgb=isinstance(blend, Name) and str(blend) in _RGB_BLENDS)

    def _xobject(self, item: Any, resources: Any = None) -> Traits:
        if not isinstance(item, Stream):
            return PLAIN
        if item.get("/Subtype") == Name.Image:
            return self._coloured(item)
        if not isinstance(item.get("/BBox"), Array) and "/PatternType" not in item:  # Ghostscript would leave it out
            item.BBox, self.edited = Array([-_MAX_PAGE_SIDE, -_MAX_PAGE_SIDE, _MAX_PAGE_SIDE, _MAX_PAGE_SIDE]), True
        return _joined([self._drawing(item, resources), self._commands(item)])

    def _pattern(self, pattern: Any, resources: Any) -> Traits:
        if isinstance(pattern, Dictionary):
            return self._once(self._coloured, pattern.get("/Shading"))
        return self._xobject(pattern, resources)

    def _coloured(self, item: Any) -> Traits:
        return PLAIN if isinstance(item, Array) else self._space(item, "/ColorSpace", item.get("/ColorSpace"))

    def _space(self, holder: Any, key: Any, space: Any) -> Traits:
        if not isinstance(space, Array) or len(space) < 2:
            return PLAIN
        count = components(space)
        if count:
            self.tagged.append((holder, key))
            return Traits(tagged=count != 4) if space[0] != Name.ICCBased else self._once(self._profile, space[1])
        return self._once(self._special_space, space)

    def _profile(self, profile: Any) -> Traits:
        return Traits(tagged=profile.get("/N") != 4 and not is_srgb(profile))

    def _special_space(self, space: Any) -> Traits:
        if space[0] in (Name.Indexed, Name.Pattern):
            return self._space(space, 1, space[1])
        if space[0] not in (Name.Separation, Name.DeviceN) or len(space) < 4:
            return PLAIN
        self.colorants.append(space)
        self._space(space, 2, space[2])
        if len(space) > 4 and isinstance(space[4], Dictionary):
            self._once(self._spaces, space[4].get("/Colorants"), None)
        return Traits(spots=spot_names(space))


def printed_appearances(annotations: Any) -> Iterator[Any]:
    """Yields the appearance streams of the annotations that print."""
    for annotation in annotations:
        appearances = annotation.get("/AP") if isinstance(annotation, Dictionary) else None
        if isinstance(appearances, Dictionary):
            flags, normal = annotation.get("/F"), appearances.get("/N")
            if isinstance(flags, int) and flags & 4:
                yield from [normal] if isinstance(normal, Stream) else [appearance for _, appearance in entries(normal)]
