"""Walks what PDF pages draw with, each shared object once, to learn how they must be rendered."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from pikepdf import Array, Dictionary, Name, Stream

from rip_workers.raster.pdf_file import drawing_is_cut, jpeg_is_cut

_NOT_SPOTS = {"Cyan", "Magenta", "Yellow", "Black", "All", "None"}
_RGB_BLENDS = {"/Difference", "/Exclusion", "/Hue", "/Saturation", "/Color", "/Luminosity"}


class Traits(NamedTuple):
    spots: tuple[str, ...] = ()
    overprints: bool = False
    needs_rgb: bool = False  # it has a blend mode that would look different in CMYK
    broken: bool = False


PLAIN = Traits()


def _joined(parts: Iterable[Traits]) -> Traits:
    found = [part for part in parts if part != PLAIN]
    if len(found) < 2:
        return found[0] if found else PLAIN
    spots, overprints, needs_rgb, broken = zip(*found, strict=True)
    names = tuple(dict.fromkeys(name for group in spots for name in group))
    return Traits(names, any(overprints), any(needs_rgb), any(broken))


def ink_name(name: Any) -> str:
    """The text of a colorant's name, which older files write in a Western code page."""
    if not isinstance(name, Name):
        return str(name)
    raw = name.unparse()[1:].replace(b"%", b"#25").split(b"#")
    data = raw[0] + b"".join(bytes.fromhex(part[:2].decode()) + part[2:] for part in raw[1:])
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


def entries(holder: Any) -> list[tuple[Any, Any]]:
    return list(holder.items()) if isinstance(holder, Dictionary) else []


def content_streams(page: Any) -> list[Any]:
    contents = page.get("/Contents")
    return [] if contents is None else list(contents) if isinstance(contents, Array) else [contents]


class Survey:
    """Besides each page's traits, it collects the places that `pdf_colour` may have to edit."""

    def __init__(self, *, verify: bool) -> None:
        self._verify = verify
        self._known: dict[tuple[str, tuple[int, int]], Traits] = {}
        self.drawings: list[tuple[Any, Any]] = []  # a page, form or pattern, and its resources
        self.groups: list[Any] = []  # transparency groups that can blend in any colour space
        self.tagged: list[tuple[Any, Any]] = []  # the holder and key of each calibrated colour space
        self.colorants: list[Any] = []  # Separation and DeviceN colour spaces

    def page(self, page: Any) -> Traits:
        parts = [self._drawing(page, None)]
        if self._verify:
            parts += [self._once(self._commands, stream) for stream in content_streams(page)]
        if isinstance(annotations := page.get("/Annots"), Array):
            parts += [self._once(self._xobject, look) for look in _printed_looks(annotations)]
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
        return Traits(broken=isinstance(stream, Stream) and drawing_is_cut(stream))

    def _drawing(self, holder: Any, inherited: Any) -> Traits:
        resources = holder.get("/Resources")
        self.drawings.append((holder, inherited if resources is None else resources))
        traits = self._once(self._resources, resources)
        if isinstance(group := holder.get("/Group"), Dictionary) and not traits.needs_rgb:
            self.groups.append(group)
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
        return self._once(self._resources, font.get("/Resources")) if isinstance(font, Dictionary) else PLAIN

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
            return _joined([self._coloured(item), Traits(broken=self._verify and jpeg_is_cut(item))])
        return _joined([self._drawing(item, resources), self._commands(item) if self._verify else PLAIN])

    def _pattern(self, pattern: Any, resources: Any) -> Traits:
        if isinstance(pattern, Dictionary):
            return self._once(self._coloured, pattern.get("/Shading"))
        return self._xobject(pattern, resources)

    def _coloured(self, item: Any) -> Traits:
        return PLAIN if isinstance(item, Array) else self._space(item, "/ColorSpace", item.get("/ColorSpace"))

    def _space(self, holder: Any, key: Any, space: Any) -> Traits:
        if not isinstance(space, Array) or len(space) < 2:
            return PLAIN
        if components(space):
            self.tagged.append((holder, key))
            return PLAIN
        return self._once(self._special_space, space)

    def _special_space(self, space: Any) -> Traits:
        if space[0] in (Name.Indexed, Name.Pattern):
            return self._space(space, 1, space[1])
        if space[0] not in (Name.Separation, Name.DeviceN) or len(space) < 4:
            return PLAIN
        self.colorants.append(space)
        self._space(space, 2, space[2])
        if len(space) > 4 and isinstance(space[4], Dictionary):
            self._once(self._spaces, space[4].get("/Colorants"), None)
        names = map(ink_name, space[1] if isinstance(space[1], Array) else [space[1]])
        return Traits(spots=tuple(name for name in names if name not in _NOT_SPOTS))


def _printed_looks(annotations: Any) -> Iterator[Any]:
    for annotation in annotations:
        if isinstance(annotation, Dictionary) and isinstance(looks := annotation.get("/AP"), Dictionary):
            flags, normal = annotation.get("/F"), looks.get("/N")
            if isinstance(flags, int) and flags & 4:
                yield from [normal] if isinstance(normal, Stream) else [look for _, look in entries(normal)]
