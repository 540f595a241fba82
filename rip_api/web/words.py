"""The web page's labels for ticket keys and their values. A key that is not listed is labelled with its own name.

The drivers supply the labels for their own keys.
"""

from rip_workers.base.messages import is_key
from rip_workers.fields.cutters import CUTTERS
from rip_workers.fields.inkset import PROCESS_SETS
from rip_workers.fields.rules import OnPage
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.model import key_order, marks_of

_OF_DRIVERS = {key: words for key in key_order() for words in marks_of(key, OnPage)}
_LABELS = {
    **{key: words.label for key, words in _OF_DRIVERS.items()},
    "format": "File format",
    "dpi": "Resolution (dpi)",
    "bits": "Drop sizes",
    "file_bits": "Bits in the file",
    "composite": "All inks in one file",
    "preview": "Write a preview",
    "paper": "Paper for PostScript",
    "ppi": "Pixels per inch",
    "clear_ground": "Clear the plain ground",
    "skip_blank": "Leave out blank plates",
    "allow_damaged": "Allow a damaged file",
    "strict_fonts": "Refuse missing fonts",
    "output_profile": "Colour profile (ICC)",
    "convert_cmyk": "Convert CMYK",
    "intent": "Rendering intent",
    "media": "Label or paper size",
    "pass_through": "Take ready-made files",
    "sheet": "Sheet size",
    "roll": "Roll width",
    "roll_length": "Longest length of roll",
    "gang": "Pack the files together",
    "nest": "Nest by outlines",
    "only": "Only these pieces",
    "medium_price": "Price of the medium",
    "ink_price": "Price of a litre of ink",
    "tile": "Tile size",
    "stock": "Paper in the printer",
    "unprintable": "Unprintable edge",
    "cut": "Cut line",
    "cut_rotate": "Turn the cut file",
    "ink_amount": "Ink for a solid (%)",
    "lpi": "Lines per inch",
    "total_ink_limit": "Total ink limit (%)",
    "separate": "Separate into these inks",
    "separate_as": "Separate as",
    "trap": "Trap width",
    "spot_colours": "Library of named colours",
    "white": "White ink",
    "choke": "Choke the white by",
    "garment": "Garment colour",
    "alpha_dots": "Dots for soft edges",
    "thinnest": "Thinnest detail",
    "simulate": "Make a proof",
    "stack_palette": "Measured colours",
    "ascii_stl": "STL as text",
    "relief_kind": "Kind of relief",
    "max_swaps": "Most filament changes",
    "frame_width": "Frame width",
    "stack_match": "Match colours",
}
_COATS = {"off": "None", "alpha": "Under artwork", "flood": "Whole page"}
CHOICES: dict[str, dict[str, str]] = {
    "format": {name: row.title for name, row in FORMATS.items()},
    **{key: dict(words.choices) for key, words in _OF_DRIVERS.items()},
    "bits": {"1": "One (1 bit)", "2": "Three (2 bits)", "4": "15 (4 bits)", "8": "255 (8 bits)"},
    "crop": {"off": "Whole page", "content": "No margins", "label": "Find the label", "labels": "Find every label"},
    "rotate": {"0": "No", "90": "90° clockwise", "180": "180°", "270": "90° anticlockwise"},
    "cut_rotate": {"0": "No", "90": "90°, for a roll cutter", "180": "180°", "270": "270°"},
    "slicer": {"prusa": "PrusaSlicer", "other": "Bambu Studio, or another"},
    "relief_kind": {"stacks": "Stacks, for several extruders", "swaps": "Filament changes", "lithophane": "Lithophane"},
    "stack_match": {"lab": "As the eye does", "rgb": "In sRGB", "photo": "As a photograph"},
    "separate_as": {
        "auto": "As suits the artwork",
        "flat": "Solid areas, for a logo",
        "tones": "Tones, for a photograph",
    },
    "white": _COATS,
    "varnish": _COATS | {"alpha": "Over artwork"},
    "inks": {name: name for name in PROCESS_SETS} | {"K": "Black only", "CMYK": "Colour (CMYK)", "": "Spots alone"},
}
# Help texts for the keys whose own description is written for the command line.
HELP = {
    "inks": "The plates to make. White and varnish have their own settings.",
    "media": "Width and length, such as 4x6in. Artwork is centred, and turned or shrunk if it does not fit.",
    "calibration": "Corrects the tones. Make one on the page Calibration, or upload measurements as CSV or CGATS.",
    "stack_palette": "How the stacks really look. Measure them on the page Calibration.",
    "separate": "Names and colours in their order of printing, such as Sun=#ffc72c,Navy=#002f6c; or just how many.",
    "slicer": "The program that will open the 3MF file.",
}
AUTOMATIC = "As the printer says"  # the value of a key that an IPP printer will supply
# What an empty field means, where the default is no value.
WHEN_EMPTY = {
    **dict.fromkeys(("width", "height"), "as in the file"),
    **{key: words.when_empty for key, words in _OF_DRIVERS.items()},
    **dict.fromkeys(("sheet", "roll", "cut", "marks", "tile", "base_height", "order", "medium_price"), "none"),
    "total_ink_limit": "no limit",
    "media": "the artwork's own",
    **dict.fromkeys(("stock", "unprintable"), "as an IPP printer says"),
    **dict.fromkeys(("use_filaments", "only"), "all"),
    "garment": "such as #000000",
    "separate": "such as 3, or Sun=#ffc72c,Navy=#002f6c",
    "extruders": "5",
    "frame_width": "3mm",
    "layer_height": "0.08mm",
}
SUGGESTIONS = {
    "media": tuple(dict.fromkeys(size for row in FORMATS.values() for size in row.media)),
    "sheet": ("A4", "A3", "320x450mm", "13x19in"),
    "roll": ("300mm", "330mm", "600mm", "24in"),
    "dpi": ("203", "300", "600", "720", "1200x600", "1200"),
    "cut": ("outline", "CutContour"),
    "marks": ("crop", "registration,label", "crop,registration,label", "caption", *CUTTERS),
    "model": (),
    "garment": ("#000000", "#1b2a4a", "#b01c2e", "#808080", "#ffffff"),
}
# An operator's words for the settings, commands and programs that messages name.
TERMS = {
    "RIP_MAX_MEMORY": "the server's limit on memory",
    "RIP_MAX_SECONDS": "the server's limit on time",
    "RIP_MAX_PAGES": "the server's limit on pages",
    "RIP_MAX_PIXELS": "the server's limit on pixels",
    "RIP_MAX_UPLOAD": "the server's limit on uploads",
    **dict.fromkeys(("RIP_MAX_BACKLOG", "RIP_MIN_FREE"), "by the server's settings"),
    **dict.fromkeys(("RIP_DATABASE_URL", "RIP_BROKER_URL", "the RIP_S3_ settings"), "the server's settings"),
    "RIP_API_TOKEN": "an access token",
    "set RIP_API_TOKEN, or send the header Authorization with Bearer TOKEN": "log in again",
    "RIP_DATA_DIR": "the server's data folder",
    "RIP_PRINTER_NETWORKS": "the networks that this server may print to",
    "RIP_PRINTER_FOLDERS": "the folders and devices that this server may print to",
    **dict.fromkeys(("Ghostscript", "Ghostscript (gs)"), "the renderer"),
    "PDFium": "the second renderer",
    "Redis": "the server's link to its workers",
    "run `apt install ghostscript` or `brew install ghostscript`": "ask whoever runs the server to install it",
    "`rip worker`": "one on the server",
    "`rip watch`": "its watcher",
    "`rip models`": "this field",
    "Gutenprint 5.3": "the Epson driver",
    "Gutenprint": "the Epson driver",
    "run `apt install libgutenprint9`": "ask whoever runs the server to install it",
    "ArgyllCMS": "the profile maker",
    "run `apt install argyll`": "ask whoever runs the server to install it",
    "`rip calibrate colour`": "“Read the chart” on the page A new medium",
    "`rip calibrate drift`": "“Read the strip” on the page A new medium",
    "`rip calibrate chart`": "the chart on the page A new medium",
    "`rip calibrate spot`": "the page A new medium",
    "`rip users`": "the page Staff",
    "`rip jobs`": "the page Queue",
    "`rip printers cancel`": "its button in the queue",
    **dict.fromkeys(("`rip printers`", "GET /api/v1/presets", "GET /api/v1/profiles"), "the page Printers"),
    **dict.fromkeys(("`rip calibrate`", "rip calibrate stacks", "rip calibrate palette"), "the page Calibration"),
    **{f"`rip calibrate {step}`": "the page Calibration" for step in ("targets", "tone", "spread", "stacks")},
    "give --inputs ink to `rip calibrate tone`": "say so under “Its first column is” on the page Calibration",
    **dict.fromkeys(
        ("give --outputs", "give --outputs to `rip calibrate tone`"),
        "say so under “What was measured” on the page Calibration",
    ),
    "a larger --dot-size": "a larger “Size of the dots”",
    "a smaller --dot-size": "a smaller “Size of the dots”",
    "send it as it is, as `curl -T FILE` does": "choose another",
}


def label(key: str) -> str:
    return _LABELS.get(key) or key.replace("_", " ").capitalize()


def as_field(key: str) -> str:
    """Returns how the page names a key or a term in a message. For a key, that is its field's label in quotes."""
    return f"“{label(key)}”" if is_key(key) else TERMS.get(key, key)
