"""Decides which layers of a PDF print, and rewrites the file to say so in the few ways that Ghostscript obeys."""

from collections.abc import Iterable, Mapping
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name, Stream

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.fields.inkset import quoted
from rip_workers.raster.pdf.objects.file import at, dictionaries
from rip_workers.raster.pdf.objects.steps import ProcessingSteps, cut_of, step_group
from rip_workers.raster.source import Source

States = Mapping[tuple[int, int], bool]
_HIDDEN = 2  # an annotation's flag


def choose_layers(pdf: pikepdf.Pdf, pages: Iterable[Any], source: Source) -> tuple[bool, set[str]]:
    """Sets each layer to print or not, according to the file and the ticket.

    Returns whether the file has layers, and the spots that these pages use only in processing steps that do not print.
    """
    properties = pdf.Root.get("/OCProperties")
    layers = dictionaries(at(properties, "/OCGs"))
    steps = ProcessingSteps(layers, pages)
    states = _states(layers, at(properties, "/D"), steps, source)
    if not layers:
        return False, set()
    unused = steps.spots_only_in({layer for layer, prints in states.items() if not prints})
    fixed = {prints: pdf.make_indirect(Dictionary(Type=Name.OCG, Name=str(prints))) for prints in (True, False)}
    states = {**states, **{layer.objgen: prints for prints, layer in fixed.items()}}
    for item in list(pdf.objects):
        _apply_states(item, states, fixed)
    on, off = [fixed[True]], [fixed[False]]
    for layer in layers:
        (on if states[layer.objgen] else off).append(layer)
    for group, state in ((on, Name.ON), (off, Name.OFF)):
        for layer in group:
            layer.Usage = Dictionary(Print=Dictionary(PrintState=state))
    pdf.Root.OCProperties = Dictionary(OCGs=Array(on + off), D=Dictionary(ON=Array(on), OFF=Array(off)))
    return True, unused


def shown_states(layers: list[Any], defaults: Any) -> dict[tuple[int, int], bool]:
    """Returns whether a viewer shows each layer when it opens the file."""
    on, off = ({layer.objgen for layer in dictionaries(at(defaults, key))} for key in ("/ON", "/OFF"))
    usually = at(defaults, "/BaseState") != Name.OFF
    return {layer.objgen: (usually or layer.objgen in on) and layer.objgen not in off for layer in layers}


def _states(layers: list[Any], defaults: Any, steps: ProcessingSteps, source: Source) -> States:
    names = [str(layer.get("/Name", "")).strip() for layer in layers]
    for asked in (*source.reading.show_layers, *source.reading.hide_layers):
        if asked != "*" and asked.casefold() not in map(str.casefold, names):
            known = f"its layers are {excerpt(', '.join(map(quoted, names)), 600)}" if names else "it has no layers"
            hint = ". A name with a comma needs its double quotes" if "," in "".join(names) else ""
            raise InputError(f"the PDF has no layer named {asked!r}; {known}{hint}")
    show, hide = (
        {name.casefold() for name in asked} for asked in (source.reading.show_layers, source.reading.hide_layers)
    )
    seen, states = shown_states(layers, defaults), {}
    for layer, name in zip(layers, map(str.casefold, names), strict=True):
        prints = seen[layer.objgen]
        stated = at(layer, "/Usage", "/Print", "/PrintState")
        if stated is not None:
            prints = stated == Name.ON
        if cut_of(layer, source):
            prints = False
        elif name in show or name in hide:
            prints = name in show
        elif "*" in show or "*" in hide:
            prints = "*" in show
        elif prints and step_group(layer) and not steps.is_asked_for(layer, source):
            prints = False
            shown = excerpt(str(layer.get("/Name", "")))
            cause = f"the layer {shown!r} is a processing step, such as cutting, and is not printed; "
            remedy = keyed(
                "to print it, name it in {--show-layers} or its spot colour in {--inks}; to cut it, in {--cut}"
            )
            source.warn(Notice("not_printed", cause + remedy))
        states[layer.objgen] = prints
    return states


def _apply_states(item: Any, states: States, fixed: Mapping[bool, Any]) -> None:
    """Applies the layer states to one object. Ghostscript ignores a form's layer, and conditions on several layers."""
    if isinstance(item, Stream) and "/OC" in item:
        if not is_on(item.OC, states):
            for key in set(item.keys()) - {"/Length"}:
                del item[key]
            item.write(b" ")
            item.Subtype, item.BBox, item.Resources = Name.Form, Array([0, 0, 1, 1]), Dictionary()
        else:
            del item["/OC"]
    elif at(item, "/Type") == Name.OCMD:
        item.OCGs, item.P = Array([fixed[is_on(item, states)]]), Name.AnyOn
        if "/VE" in item:
            del item["/VE"]
    for annotation in dictionaries(at(item, "/Annots")):
        if not is_on(annotation.get("/OC"), states):
            annotation.F = _HIDDEN


def is_on(condition: Any, states: States) -> bool:
    if isinstance(condition, Array) and len(condition):
        parts = [is_on(part, states) for part in list(condition)[1:]]
        return not any(parts) if condition[0] == Name.Not else any(parts) if condition[0] == Name.Or else all(parts)
    if not isinstance(condition, Dictionary):
        return True
    if condition.get("/Type") != Name.OCMD:
        return states.get(condition.objgen, True)
    if "/VE" in condition:
        return is_on(condition.VE, states)
    members = condition.get("/OCGs")
    parts = [
        is_on(layer, states) for layer in ([members] if isinstance(members, Dictionary) else dictionaries(members))
    ]
    policies = {"/AllOn": all(parts), "/AnyOff": not all(parts), "/AllOff": not any(parts)}
    return not parts or policies.get(str(condition.get("/P")), any(parts))
