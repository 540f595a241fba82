import json
from pathlib import Path

import numpy as np
import pytest

from rip_workers.base.errors import TicketError
from rip_workers.relief.colour.choose import choose_palette
from rip_workers.relief.colour.filaments import Filament, read_filaments
from rip_workers.relief.colour.palette_file import palette_text, read_palette
from rip_workers.ticket import Ticket
from tests.relief.jobs import EXAMPLE, filaments_at, run

VERSION_1 = Path(__file__).with_name("data") / "palette-v1.json"
LIBRARY = """Brand, Type, Color, Name, TD, Tags, Secondary_Type, Secondary_Color, Secondary_Strength, Owned, Uuid
Acme,PLA,#101010,Black,0.4,,None,#0000ff,0,true,{1}
Zenith,PLA,#000000,Black,0.3,,None,#0000ff,0,false,{2}
Acme,PLA,#fafafa,Snow,5,,None,#0000ff,0,TRUE,{3}
"""


def palette_of(warnings=None, **keys):
    return choose_palette(Ticket(**keys), pytest.fail if warnings is None else warnings.append)


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_text(text, encoding)
    return folder / name


def colour_of(palette, *layers):
    padded = [*layers, *[-1] * (palette.stacks.shape[1] - len(layers))]
    return palette.colours[(palette.stacks == padded).all(axis=1)][0]


def test_four_filaments_in_four_layers_make_340_gap_free_stacks():
    palette = palette_of()
    assert len(np.unique(palette.stacks[1:], axis=0)) == len(palette.stacks) - 1 == 340
    assert (np.diff((palette.stacks >= 0).astype(int), axis=1) <= 0).all()
    assert colour_of(palette, 0, 1, 2).tolist() == [170, 170, 170]
    assert len(palette_of(use_filaments="white", stack_layers=16).stacks) == 17


def test_too_many_stacks_are_refused():
    with pytest.raises(TicketError, match="349,524 stacks, and the limit is 100,000"):
        palette_of(stack_layers=9)


def test_translucent_layers_hide_what_is_under_them_by_their_transmission_distance(tmp_path):
    path = saved(tmp_path, "f.csv", "name,colour,td\nBlack,#000,0.8\nWhite,#fff,8\n")
    palette = palette_of(filaments=str(path))
    clearer = palette_of(filaments=str(saved(tmp_path, "g.csv", "name,colour,td\nBlack,#000,8\nWhite,#fff,8\n")))
    assert colour_of(palette, 0, 0)[0] < colour_of(palette, 0)[0] < 64 < colour_of(clearer, 0)[0]
    assert colour_of(palette, 1, 0)[0] < colour_of(palette, 0, 1)[0] < colour_of(palette, 0, 1, 1)[0]
    assert colour_of(palette_of(filaments=str(path), base_height="1mm", base_filament="Black"), 1)[0] < 128
    assert colour_of(palette_of(filaments=str(path), stack_model="average"), 0, 1).tolist() == [127.5] * 3


def test_a_missing_transmission_distance_is_named(tmp_path):
    path, warnings = str(saved(tmp_path, "f.csv", "name,colour,td\nBlack,#000,0.8\nWhite,#fff,\n")), []
    assert palette_of(warnings, filaments=path).model == "average" and "'White' has no td" in warnings[0].text
    with pytest.raises(TicketError, match="add one for 'White'"):
        palette_of(filaments=path, stack_model="translucent")


def test_a_hueforge_library_gives_its_owned_or_the_named_filaments(tmp_path):
    path = saved(tmp_path, "library.csv", LIBRARY)
    owned = (Filament("Acme Black", (16, 16, 16), 0.4), Filament("Snow", (250, 250, 250), 5))
    assert read_filaments(path) == owned
    assert [filament.td for filament in read_filaments(path, ["snow", "Zenith Black"])] == [5, 0.3]
    entry = {"Brand": "Acme", "Color": "#fafafa", "Name": "Snow", "Transmissivity": 5, "Owned": True, "uuid": "{3}"}
    assert read_filaments(saved(tmp_path, "library.json", json.dumps({"Filaments": [entry]}))) == owned[1:]


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("f.csv", "My spools\r\n\r\nName;Color;TD (mm)\r\nGrün;00FF00;1,5\r\n", "cp1252"),
        ("f.csv", "filament\thex\ttd\nGrün\t#0f0\t1.5mm\n", "utf-16"),
        ("f.toml", '[[filament]]\nName = "Grün"\ncolor = [0, 255, 0]\ntransmission_distance = 1.5', "utf-8-sig"),
        ("upload", '[[filaments]]\nname = "Grün"\ncolour = "lime"\ntd = "0.15cm"', "utf-8"),
    ],
)
def test_filament_files_as_people_save_them(tmp_path, name, text, encoding):
    assert read_filaments(saved(tmp_path, name, text, encoding)) == (Filament("Grün", (0, 255, 0), 1.5),)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.csv", "name,colour\nRed,#f00\nBlue,bleu", "line 3: 'bleu' is not a colour"),
        ("f.csv", "name,colour\nRed,#f00\nRED,#e00", "2 filaments are called 'red'"),
        ("f.csv", "name,colour,density\nRed,#f00,1240", "density '1240' is out of range"),
        ("f.csv", "name,colour,td\nRed,#f00,-1", "td '-1' is out of range"),
        ("f.csv", "name,colour\n,#f00", "needs a name and a colour"),
        ("f.toml", '[[filament]]\nname = "Red"\ncolour = "#f00"\ndensty = 1', "did you mean 'density'"),
        ("f.toml", '[[filament]]\nname = "Red"\ncolour = [300, 0, 0]', "is not a colour"),
        ("f.toml", 'name = "Red"', "lists no filaments"),
    ],
)
def test_bad_filament_files_name_the_fault(tmp_path, name, text, message):
    with pytest.raises(TicketError, match=message):
        read_filaments(saved(tmp_path, name, text))


def test_a_version_1_palette_always_opens(tmp_path):
    result = run(tmp_path, [[(230, 180, 174, 255), (219, 120, 114, 255)]], width="20mm", stack_palette=str(VERSION_1))
    assert filaments_at(result, 5, 5) == ["White", "Rød", "White"]
    assert filaments_at(result, 15, 5) == ["White", "White", "Rød"]
    assert result.report["size_mm"] == [20, 10, 0.48]
    assert (result.report["stack_model"], result.report["colour_error"]["mean"]) == ("measured", 0)
    assert palette_text(read_palette(VERSION_1)) == VERSION_1.read_text("utf-8")


def test_a_measured_palette_can_be_narrowed():
    palette = palette_of(stack_palette=str(VERSION_1), use_filaments="White,Rød", stack_layers=1)
    assert (len(palette.stacks), palette.base_filament) == (3, 0)
    assert colour_of(palette, 1).tolist() == [0xD9, 0x73, 0x6E]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "update Stochastic RIP"),
        ("stack palette", "stack key", "not a stack palette"),
        ("[2, 2]", "[2, 3]", "not a stack of its filaments"),
        ('"layer_height_mm"', '"height"', "'layer_height_mm' is missing"),
        ("0.12", "NaN", "out of range"),
        ('"#f3f3ee"', "null", "not a colour"),
    ],
)
def test_a_damaged_palette_is_refused(tmp_path, old, new, message):
    with pytest.raises(TicketError, match=message):
        read_palette(saved(tmp_path, "p.json", VERSION_1.read_text("utf-8").replace(old, new)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"use_filaments": "Cyan,Majenta"}, "did you mean 'Magenta'"),
        ({"use_filaments": "Cyan,cyan"}, "given twice"),
        ({"base_filament": "Black"}, "base_filament: unknown filament"),
        ({"layer_height": "0"}, "layer_height: 0mm is out of range"),
        ({"stack_palette": str(VERSION_1), "layer_height": "0.08mm"}, "measured at 0.12mm"),
        ({"stack_palette": str(VERSION_1), "stack_layers": 3}, "up to 2 layers"),
        ({"stack_palette": str(VERSION_1), "use_filaments": "Rød"}, "the base is 'White'"),
        ({"stack_palette": str(VERSION_1), "filaments": str(EXAMPLE)}, "names its own filaments"),
    ],
)
def test_tickets_that_cannot_be_met_are_refused(keys, message):
    with pytest.raises(TicketError, match=message):
        palette_of(**keys)
