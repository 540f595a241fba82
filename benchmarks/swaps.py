"""The search for swaps against evenly spaced ones: python -m benchmarks.swaps [--filaments FILE] PHOTOGRAPH...

Each photograph is 120 mm wide and has four swaps. The rival orders its filaments from dark to light and gives each the
same number of layers. It tries every choice of two to five filaments and several heights, and keeps its best.
"""

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np

from rip_workers import Ticket, run
from rip_workers.base.limits import Limits
from rip_workers.raster.rgba import load_rgba
from rip_workers.raster.source import Source
from rip_workers.relief.artwork import cell_counts
from rip_workers.relief.colour.filaments import read_filaments
from rip_workers.relief.colour.spaces import to_lab
from rip_workers.relief.colour.suggest import colour_errors
from rip_workers.relief.figures import colour_error, opaque_sample
from rip_workers.relief.heights.palettes import bare_palette, with_column
from rip_workers.relief.kinds import printable_heights

_LAYERS_EACH = (1, 2, 3, 4, 5, 8)


def evenly_spaced_error(path: Path, ticket: Ticket, size: tuple[float, float], folder: Path) -> float:
    source = Source.of(path, ticket, Limits(), folder, lambda _: None)
    rgba = load_rgba(source, lambda *_: cell_counts(size, _[2], ticket, Limits()), negative=False)
    filaments = sorted(read_filaments(Path(str(ticket.filaments))), key=lambda each: to_lab(np.array(each.colour))[0])
    bare, colours = bare_palette(ticket, filaments), opaque_sample(rgba, 400)
    places = np.arange(bare.stacks.shape[1])
    choices = (each for count in range(2, 6) for each in itertools.combinations(range(len(filaments)), count))
    columns = (np.take(choice, places // layers, mode="clip") for choice in choices for layers in _LAYERS_EACH)
    best = min(
        (with_column(bare, each) for each in columns), key=lambda p: colour_errors(colours, p.colours[1:]).mean()
    )
    return colour_error(rgba, printable_heights(rgba, best, size, ticket), best)["mean"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photographs", nargs="+", type=Path)
    parser.add_argument("--filaments", default=str(Path(__file__).parents[1] / "examples" / "spools.csv"))
    options = parser.parse_args()
    ticket = Ticket(format="3mf", relief_kind="swaps", width="120mm", filaments=options.filaments)
    print("| photograph | evenly spaced | searched | less by |\n| --- | --- | --- | --- |")
    for path in options.photographs:
        with tempfile.TemporaryDirectory() as folder:
            relief = run(path, folder, ticket)["relief"]
            ours = relief["colour_error"]["mean"]
            even = evenly_spaced_error(path, ticket, tuple(relief["size_mm"][:2]), Path(folder))
        print(f"| `{path.name}` | {even:.1f} | {ours:.1f} | {1 - ours / even:.0%} |", flush=True)


if __name__ == "__main__":
    main()
