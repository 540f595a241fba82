"""Layers that ISO 19593 marks as processing steps: cutting and creasing lines, dimensions, white ink and the like."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from pikepdf import Array, Dictionary, Name, Stream

from rip_workers.raster.pdf.objects.file import at, dictionaries
from rip_workers.raster.pdf.objects.survey import spot_names
from rip_workers.raster.pdf.objects.usage import commands_of, marked_layer, parsed, resource, resources_within
from rip_workers.raster.source import Source
from rip_workers.raster.spots import folded, is_cut

Layer = tuple[int, int]  # an object's number and generation
_INKS = ("/White", "/Varnish")  # the groups of steps that are printed as ink
_CUTTING = ("/Cutting", "/PartialCutting", "/ReversePartialCutting")
_RESOURCE_OPERATORS = {
    "Do": "/XObject",
    "sh": "/Shading",
    "cs": "/ColorSpace",
    "CS": "/ColorSpace",
    "scn": "/Pattern",
    "SCN": "/Pattern",
}


def step_group(layer: Any) -> str | None:
    group = at(layer, "/GTS_Metadata", "/GTS_ProcStepsGroup")
    return None if group is None else str(group)


def layers_in(condition: Any) -> list[Any]:
    """Returns the layers that some optional content belongs to."""
    members = at(condition, "/OCGs")
    layers = dictionaries(members) if isinstance(members, Array) else [condition if members is None else members]
    return [layer for layer in layers if isinstance(layer, Dictionary)]


def cut_of(layer: Any, source: Source) -> str | None:
    """Returns the name of the cut that a layer holds, if the ticket asks for it: by its name, or as a cutting step."""
    name, kind = str(layer.get("/Name", "")).strip(), str(at(layer, "/GTS_Metadata", "/GTS_ProcStepsType"))
    is_cutting = step_group(layer) == "/Structural" and kind in _CUTTING
    return name or kind[1:] if is_cut(name, source) or (is_cutting and source.reading.cut_names) else None


class ProcessingSteps:
    """Finds the spot colours that each processing step draws with. A file that has no steps is not read."""

    def __init__(self, layers: list[Any], pages: Iterable[Any]) -> None:
        self._steps = {layer.objgen for layer in layers if step_group(layer)}
        self._spots: dict[Layer | None, set[str]] = defaultdict(set)  # None is the artwork itself
        self._seen: set[tuple[Layer, Layer | None]] = set()
        for page in pages if self._steps else ():
            self._walk(page, (), None)

    def is_asked_for(self, layer: Any, source: Source) -> bool:
        """Returns whether the ticket gives a plate to a spot of this step. `all` does so only for white and varnish."""
        inks, spots = source.colours.inks, self._spots[layer.objgen]
        named = not set(map(folded, spots)).isdisjoint(map(folded, inks.spots))
        return named or bool(spots and inks.all_spots and step_group(layer) in _INKS)

    def spots_only_in(self, hidden: set[Layer]) -> set[str]:
        others = (spots for layer, spots in self._spots.items() if layer not in hidden)
        return set[str]().union(*(self._spots[layer] for layer in hidden & self._steps)).difference(*others)

    def _walk(self, holder: Any, outer: tuple[Any, ...], step: Layer | None) -> None:
        chain, within = resources_within(holder, outer), [step]
        for operator, operands in parsed(commands_of(holder)[0], " ".join([*_RESOURCE_OPERATORS, "BDC BMC EMC"])):
            name = operands[-1] if operands and isinstance(operands[-1], Name) else None
            if operator in ("BDC", "BMC"):
                within.append(self._step_of(marked_layer(chain, operands)) or within[-1])
            elif operator == "EMC":
                within = within[:-1] or within
            elif name is not None:
                self._note(resource(chain, _RESOURCE_OPERATORS[operator], name), chain, within[-1])

    def _note(self, item: Any, chain: tuple[Any, ...], step: Layer | None) -> None:
        step = self._step_of(at(item, "/OC")) or step
        for space in (item, at(item, "/ColorSpace"), at(item, "/Shading", "/ColorSpace")):
            self._spots[step].update(spot_names(space))
        draws = isinstance(item, Stream) and ("/PatternType" in item or item.get("/Subtype") == Name.Form)
        if draws and (item.objgen, step) not in self._seen:
            self._seen.add((item.objgen, step))
            self._walk(item, chain, step)

    def _step_of(self, condition: Any) -> Layer | None:
        return next((layer.objgen for layer in layers_in(condition) if layer.objgen in self._steps), None)
