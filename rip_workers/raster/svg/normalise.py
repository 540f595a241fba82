"""Rewrites an SVG's tree into plain SVG that links to nothing, and warns of what is not printed.

Afterwards no style sheet, variable or HTML is left, every colour is sRGB, and every image is PNG, JPEG or SVG.
"""

import copy
import io
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.source import Source
from rip_workers.raster.svg import colours, css, foreign_object, images, layers, structure, text_styles, tree
from rip_workers.raster.svg.css import Style
from rip_workers.raster.svg.font_matching import FontMatcher
from rip_workers.raster.svg.tree import SVG, pixels, tag

_INHERITED = (
    "--",
    "font-",
    "color",
    "text-align",
    "white-space",
    "line-height",
    "visibility",
    "dominant-",
    "alignment-",
    *text_styles.INHERITED,
)
_GEOMETRY = ("x", "y", "width", "height", "r", "rx", "ry", "cx", "cy")
_LINKING = ("fill", "stroke", "filter", "mask", "clip-path", "marker")
_VARIABLE = re.compile(r"\bvar\(", re.IGNORECASE)


class Normaliser:
    """Normalises one drawing in place, with the drawings that it embeds."""

    def __init__(self, root: Element, width: float, source: Source) -> None:
        self.is_needed = False  # librsvg would draw the original wrongly
        self.needs_resvg = False
        self.mixes_colours = False
        self.inks: list[tuple[Element, str, tuple[float, ...]]] = []  # an element, its property, and CMYK with alpha
        self.fonts = FontMatcher(source)
        self._source, self._width = source, width
        self._inner: list[tuple[Element, Element]] = []  # each image that is an SVG, and its root
        self._ids: dict[str, Element] = {}
        self._templates: dict[str, Element | None] = {}
        self._added = Element(f"{SVG}defs")
        self._normalise(root, {})
        self.fonts.report()
        self.needs_resvg |= self.fonts.uses_embedded
        self.is_needed |= self.needs_resvg or bool(self.fonts.missing) or self.fonts.is_rewritten
        if self.needs_resvg:
            self.fonts.name_faces()
        for image, inner in self._inner:
            image.set("href", images.address_of(ElementTree.tostring(inner), "svg+xml"))

    def _normalise(self, root: Element, flags: Style) -> None:
        outer = self._ids, self._templates, self._added
        self.fonts.embed(root, css.flatten(root, self._source))
        self._ids, self._templates, self._added = tree.by_id(root), {}, Element(f"{SVG}defs")
        for use in root.iter(f"{SVG}use"):
            self._template(tree.target_id(use))
        self._walk(root, {"font-size": "16", **flags}, shown=True)
        root.append(self._added)
        self._ids, self._templates, self._added = outer

    def _template(self, name: str) -> Element | None:
        """Returns an untouched copy of what `use` refers to, if its fonts or variables depend on where it is used."""
        if name not in self._templates and name in self._ids:
            self._templates[name] = None  # ends a cycle
            for part in self._ids[name].iter():
                depends_on_context = tag(part) in (*structure.TEXT, "foreignObject") or _VARIABLE.search(
                    str(part.attrib)
                )
                if depends_on_context or (tag(part) == "use" and self._template(tree.target_id(part)) is not None):
                    self._templates[name] = copy.deepcopy(self._ids[name])
                    break
        return self._templates.get(name)

    def _walk(self, element: Element, outer: Style, *, shown: bool) -> None:
        """Normalises an element and its descendants. Style keys that start with `---` are internal, inherited flags."""
        name = tag(element)
        if name == "mask":
            outer = {**outer, "---srgb": "yes"}
        style = self._restyle(element, outer)
        shown = name in structure.RESOURCES or (shown and name != "defs" and style.get("display") != "none")
        shown = shown and layers.CUT not in element.attrib
        self.mixes_colours |= structure.mixes_colours(element, style.get("mix-blend-mode", "normal"))
        if shown and "transform" in style and "transform-origin" in style:  # librsvg ignores the origin
            self.needs_resvg = True
            if style.get("transform-box", "view-box") != "view-box":
                text = "the SVG's transform-box is ignored, so a part may be out of place; check the proof"
                self._source.warn(Notice("unsupported", text))
        inner = {key: value for key, value in style.items() if key.startswith(_INHERITED)}
        if name == "use":
            self.is_needed |= structure.take_size_of_symbol(element, self._ids.get(tree.target_id(element)))
        self._resolve_reference(element, inner, shown=shown)
        if name == "switch":
            self.is_needed |= structure.resolve_switch(element)
        elif name == "foreignObject":
            self._convert_html(element, style, shown=shown and not element.get("requiredExtensions"))
        elif name in structure.TEXT:
            inner["---text"] = "yes"
            self.needs_resvg |= shown and structure.positions_glyphs(element)
            if shown and not structure.move_text_length_to_child(element):
                self._source.warn(structure.TEXT_LENGTH_IGNORED)
            if shown:
                self.is_needed |= text_styles.rewrite(element, style, self._source)
                self.needs_resvg |= text_styles.needs_resvg(element, style)
            if name in ("tref", "altGlyph"):
                element.tag = f"{SVG}tspan"
        for place, child in enumerate(element):
            if structure.is_known(child):
                is_passed_over = (name == "switch" and place > 0) or tag(child) == "symbol"
                self._walk(child, inner, shown=shown and not is_passed_over)
                continue
            warning = structure.warning_for_unknown(child) if shown else None
            if warning:
                self._source.warn(warning)
            element[place] = Element(f"{SVG}desc")
            element[place].tail = child.tail
        if name == "symbol":
            self.is_needed |= structure.move_effects_to_group(element)
        if shown and "---text" in inner and style.get("visibility", "visible") == "visible":
            self.fonts.add(element, style)

    def _restyle(self, element: Element, outer: Style) -> Style:
        """Simplifies an element's attributes and `style`, and returns them together with what it inherits."""
        declared = css.declarations(element.attrib.pop("style", ""))
        defined = {name: value for name, value in declared if name.startswith("--")}
        if defined:
            outer = {**outer, **css.variables(defined, outer)}
        inks: dict[str, tuple[float, ...]] = {}
        attributes, own = self._plain(list(element.items()), outer, inks), self._plain(declared, outer, inks)
        self.inks += [(element, name, amounts) for name, amounts in inks.items() if amounts]
        if tag(element) in ("rect", "circle", "ellipse", "image"):
            attributes |= {name: own.pop(name) for name in _GEOMETRY if name in own}
        element.attrib = attributes | ({"style": ";".join(map(":".join, own.items()))} if own else {})
        if own.get("animation", own.get("animation-name", "none")) != "none":
            self._source.warn(structure.ANIMATED)
        stated = {**foreign_object.DEFAULTS.get(tree.local_name(element), {}), **attributes, **own}
        style = {**outer, **{name: value for name, value in stated.items() if value != "inherit"}}
        if "font-size" in stated:
            size = float(outer["font-size"])
            style["font-size"] = f"{pixels(stated['font-size'], em=size, whole=size) or size:f}"
        return style

    def _plain(self, items: list[tuple[str, str]], outer: Style, inks: dict[str, tuple[float, ...]]) -> dict[str, str]:
        """Returns the computed values of these declarations, and stores any ink amounts that they state in `inks`."""
        result: dict[str, str] = {}
        for name, value in items:
            if name.startswith(("--", "data-", "aria-", "on")) or not value.strip():
                continue
            if "(" in value and not name.endswith(("href", "id", "label")):
                value = self._computed(name, value, outer)
            if name in colours.PROPERTIES:
                colour = colours.read(value)
                if not colour:
                    text = f"the SVG's colour {excerpt(value, 60)!r} is not understood; state it in RGB"
                    self._source.warn(Notice("unsupported", text))
                    continue
                is_kept = "---srgb" not in outer and not (colour.is_tagged and self._source.colours.profile)
                value, inks[name] = colour.text, colour.inks if is_kept else ()
                self.is_needed |= colour.is_rewritten
            result.pop(name, None)  # a shorthand and its parts count in their order
            result |= css.longhands(name, value)
        return result

    def _computed(self, name: str, value: str, outer: Style) -> str:
        if _VARIABLE.search(value):
            self.is_needed, value = True, css.filled(value, outer, self._source)
        if "calc(" in value and name not in colours.PROPERTIES:
            text = f"the SVG's {excerpt(name)} uses calc(), which is ignored; state a plain number"
            self._source.warn(Notice("unsupported", text))
        link = css.URL.search(value) if name.startswith(_LINKING) else None
        if link:
            if link[1][0] != "#" and not images.is_embedded(link[1]):
                tree.warn_of_link(link[1], self._source)
            return re.sub("[\"']", "", value)  # resvg reads no quotes here
        return value

    def _resolve_reference(self, element: Element, style: Style, *, shown: bool) -> None:
        """Resolves an element's `href`. References to files are removed, since resvg would open them."""
        name, link, target = tag(element), tree.href(element), tree.target_id(element)
        template = self._templates.get(target)
        element.attrib.pop("href", None)
        element.attrib.pop(tree.XLINK_HREF, None)
        if name == "textPath" and element.get("side") == "right":
            text = "the SVG's textPath asks for side=right, which is ignored; reverse the path instead"
            self._source.warn(Notice("unsupported", text))
        if name == "textPath" and "path" in element.attrib:
            element.set("href", self._define(Element(f"{SVG}path", d=element.attrib.pop("path"))))
        elif name in ("image", "feImage") and images.is_embedded(link):
            self._embed(element, link)
        elif name == "tref" and target in self._ids:
            element.text = "".join(self._ids[target].itertext())
        elif name == "use" and shown and template is not None:
            if f"---in {target}" not in style:
                instance = copy.deepcopy(template)
                element.set("href", self._define(instance))
                self._walk(instance, {**style, f"---in {target}": "yes"}, shown=True)
        elif target in self._ids and name != "image":
            element.set("href", f"#{target}")
        elif link and name != "a" and not link.startswith("#"):
            tree.warn_of_link(link, self._source)
        elif shown and name in ("use", "textPath", "image") and link:
            text = f"the SVG's {name} refers to the missing {excerpt(link, 60)!r}; export it again"
            self._source.warn(Notice("not_printed", text))

    def _define(self, element: Element) -> str:
        """Adds an element to the definitions, and returns the reference to it."""
        for part in element.iter():
            part.attrib.pop("id", None)
        name = f"mended-part-{len(self._added)}"
        element.set("id", name)
        self._added.append(element)
        return f"#{name}"

    def _embed(self, image: Element, link: str) -> None:
        data = images.content(link)
        if images.is_svg(data):
            try:
                root, _ = tree.parse(io.BytesIO(data), self._source)
            except InputError:
                self._source.damaged("an SVG within the SVG cannot be read")
                return
            self._normalise(root, {"---srgb": "yes"})
            self._inner.append((image, root))
            self.is_needed |= not link.startswith("data:image/svg+xml")
            return
        found = images.drawable(link, data)
        if found:
            image.set("href", found[0])
            self.is_needed |= found[1]
        else:
            self._source.damaged("an image in the SVG is truncated or of an unknown kind")

    def _convert_html(self, element: Element, style: Style, *, shown: bool) -> None:
        """Turns a `foreignObject` into a group of text."""
        styles, count = {element: style}, len(self.inks)
        for parent in element.iter() if shown else ():
            inherited = {key: value for key, value in styles[parent].items() if key.startswith(_INHERITED)}
            styles |= {child: self._restyle(child, inherited) for child in parent}
        del self.inks[count:]
        parts = foreign_object.as_text(element, styles, self._width, self.fonts) if shown else []
        if parts:
            self.is_needed = True
            text = (
                "the SVG has HTML in a foreignObject, of which only the text is printed, in a simple layout; "
                "check the proof, or export plain SVG text"
            )
            self._source.warn(Notice("unsupported", text))
        elif any(_shows(part, styles[part]) for part in styles if part is not element):
            text = "the SVG has a foreignObject, which is not printed; convert it to paths or an image"
            self._source.warn(Notice("not_printed", text))
        element.tag, element.text, element[:] = f"{SVG}g", None, parts
        element.attrib.pop("requiredFeatures", None)


def _shows(html: Element, style: Style) -> bool:
    """Whether an HTML element without words may show anything."""
    is_painted = any(name.startswith(("background", "border", "backdrop")) for name in style)
    return is_painted or tree.local_name(html) not in ("div", "span", "p", "body", "br", "style")
