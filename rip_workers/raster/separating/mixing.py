"""Mixes the spots that a library knows from the job's inks, by their recipes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rip_workers.base.lab import rgb_of_lab
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.fields.own_inks import Lab
from rip_workers.inks.choosing import medium_of
from rip_workers.inks.library import NamedColour, read_library
from rip_workers.inks.recipes import ModelledPress, Press, ProfiledPress, mix_of, recipe_on
from rip_workers.inks.request import SpotMix, library_key
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.page import Page
from rip_workers.raster.source import Source

_FAR = 5  # delta E


def press_of(source: Source) -> Press:
    colours = source.colours
    if colours.chosen and colours.separating:
        return ModelledPress(medium_of(colours.chosen, colours.separating), is_flat=colours.chosen.kind == "flat")
    return ProfiledPress(cmyk_profile(source), colours.intent)


def mixed_page(page: Page, source: Source, own_labs: Mapping[str, Lab]) -> Page:
    """Returns the page without the channels of those spots. `own_labs` are the colours that the artwork gives them."""
    library, own = read_library(source.colours.library), {library_key(name): lab for name, lab in own_labs.items()}
    spots = [at for at, name in enumerate(page.channels) if at >= len(source.process) and source.colours.mixes(name)]
    kept = [at for at in range(len(page.channels)) if at not in spots]
    plates = tuple(page.channels[at] for at in kept)
    known = {name: entry.lab for name in plates[len(source.process) :] if (entry := library.find(name)) and entry.lab}
    looks = {name: rgb_of_lab(lab) for name, lab in known.items() if not source.colours.coat_named(name)}
    looks = {name: colour for name, colour in (page.spot_colours | looks).items() if name in plates}
    page = replace(page, spot_colours=looks)
    if not spots:
        return page
    press, mixes = press_of(source), []
    for name in (page.channels[at] for at in spots):
        entry, stated = library.find(name) or NamedColour(name, None, {}), own.get(library_key(name))
        mix = mix_of(
            entry._replace(name=name, lab=entry.lab or stated), press, plates, "library" if entry.lab else "artwork"
        )
        _warn_of(mix, entry, plates, source)
        mixes.append(mix)

    def mixed(band: np.ndarray) -> np.ndarray:
        inks, solid = band[..., kept], np.iinfo(band.dtype).max
        for at, mix in zip(spots, mixes, strict=True):
            places = np.nonzero(band[..., at])
            tints = band[..., at][places] / np.float32(solid)
            for ink, percent in mix.recipe.items():  # overprinted inks each cover their share of the paper that is left
                plane = inks[..., plates.index(ink)]
                plane[places] += ((solid - plane[places]) * tints * np.float32(percent / 100) + 0.5).astype(band.dtype)
        return np.ascontiguousarray(inks)

    return replace(page, channels=plates, bands=map(mixed, page.bands), mixes=mixes)


def _warn_of(mix: SpotMix, entry: NamedColour, plates: tuple[str, ...], source: Source) -> None:
    name = excerpt(mix.name)
    if entry.recipe and recipe_on(entry, plates) is None:
        text = keyed("the recipe for {!r} in {spot_colours} needs inks that the job lacks, so its Lab is used", name)
        source.warn(Notice("no_effect", text))
    if mix.delta_e and mix.delta_e > _FAR and mix.made_from != "recipe":
        text = keyed(
            "the spot colour {!r} will print {} delta E from its Lab; give it a plate of its own, "
            "or pick a recipe by eye with {`rip calibrate spot`}",
            name,
            mix.delta_e,
        )
        source.warn(Notice("out_of_reach", text))
