"""Turns a picture's colours into ink amounts, as Ghostscript does for the images in a PDF."""

import hashlib
import io
import threading
from collections.abc import Iterator

import numpy as np
import pyvips
from PIL import ImageCms

from rip_workers.base.notices import Notice
from rip_workers.kernels.colours import separate
from rip_workers.raster.bands import cmyk_to_grey, rgb_to_grey, with_blank_channels
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.images.colour_grid import grid_of
from rip_workers.raster.images.kept import keeping_pixels
from rip_workers.raster.images.picture import Picture, as_picture, pixels_of, rows_of
from rip_workers.raster.source import Source

_SIGNATURES = {"grey": b"GRAY", "rgb": b"RGB ", "cmyk": b"CMYK"}
_FEWEST_FOR_GRID = 1 << 20  # pixels; fewer are converted in less time than it takes to find the grid
_MOST_GRIDS = 8
_D50 = [0.96422, 1.0, 0.82521]
_D50_TO_LINEAR_SRGB = [
    [3.1338561, -1.6168667, -0.4906146],
    [-0.9787684, 1.9161415, 0.0334540],
    [0.0719453, -0.2289914, 1.4052427],
]
_grids: dict[tuple[bytes | None, bytes, str], np.ndarray | None] = {}  # by the two profiles and the intent
_finding_grid = threading.Lock()


def ink_chunks(picture: Picture, source: Source, *, greys_on_black: bool = False) -> Iterator[np.ndarray]:
    """Yields chunks with one channel for K alone, or four for CMYK, and then one for each of the picture's spots.

    Transparent areas become paper, except in the spot channels.
    """
    grid = _grid_for(picture, source)
    if grid is not None:
        yield from (separate(chunk, grid, greys_on_black=greys_on_black) for chunk in pixels_of(picture, source))
        return
    image = _in_device_colour(picture, source, greys_on_black)
    count = image.bands
    further = [*([] if picture.alpha is None else [picture.alpha]), *(spot.ink for spot in picture.spots)]
    for chunk in rows_of(image.bandjoin(further) if further else image, source):
        ink = chunk[..., :count]
        if count == 3:
            ink = rgb_to_grey(ink)
        if count < 4:
            ink = ~ink
        elif source.colours.inks.is_grey:
            ink = cmyk_to_grey(ink)
        if picture.alpha is not None:
            alpha = chunk[..., count : count + 1].astype(np.uint32)
            ink = ((ink * alpha + picture.solid // 2) // picture.solid).astype(ink.dtype)
        yield np.concatenate([ink, chunk[..., -len(picture.spots) :]], axis=2) if picture.spots else ink


def _grid_for(picture: Picture, source: Source) -> np.ndarray | None:
    """Returns the grid that separates 8-bit RGB without spots, if it is known, or the picture is worth finding it."""
    colours, colour = source.colours, picture.colour
    if picture.space != "rgb" or colour.format != "uchar" or picture.spots or colours.is_srgb or colours.inks.is_grey:
        return None
    profile = picture.profile if _is_tagged(picture, source) else None

    def convert(pixels: np.ndarray) -> np.ndarray:
        probes = as_picture(pyvips.Image.new_from_array(pixels), "rgb", alpha=False, profile=profile)
        return np.concatenate([*rows_of(_through_profiles(probes, _cmyk_file(source), colours.intent), source)])

    key = profile, cmyk_profile(source), colours.intent
    with _finding_grid:
        if key not in _grids and colour.width * colour.height >= _FEWEST_FOR_GRID:
            if len(_grids) == _MOST_GRIDS:
                _grids.clear()
            _grids[key] = grid_of(convert)
        return _grids.get(key)


def _in_device_colour(picture: Picture, source: Source, greys_on_black: bool) -> pyvips.Image:
    """Returns the picture in CMYK, or as grey or sRGB if K alone will print it."""
    if source.colours.is_srgb and picture.space != "grey":
        return as_srgb(picture, source).invert().bandjoin(0)
    tagged = _is_tagged(picture, source)
    if picture.space == "cmyk":
        if not tagged and source.colours.convert_cmyk and source.colours.profile:
            picture, tagged = picture._replace(profile=cmyk_profile(source.with_profile(None))), True
        if not (tagged and source.colours.profile and picture.profile != cmyk_profile(source)):
            return picture.colour
        only_black = (picture.colour[:3] == 0).bandand()
        return only_black.ifthenelse(picture.colour, _transformed(picture, _cmyk_file(source), source.colours.intent))
    if picture.space == "grey" or source.colours.inks.is_grey:
        return _transformed(picture, "srgb", "relative") if tagged else picture.colour
    cmyk = _transformed(
        picture if tagged else picture._replace(profile=None), _cmyk_file(source), source.colours.intent
    )
    if not greys_on_black:
        return cmyk
    red, green, blue = picture.colour.bandsplit()
    black = (green.invert() * [0, 0, 0, 1]).cast(cmyk.format)
    return ((red == green) & (green == blue)).ifthenelse(black, cmyk)


def as_srgb(picture: Picture, source: Source) -> pyvips.Image:
    """Returns the picture as three bands of sRGB, at its own depth."""
    if _is_tagged(picture, source):
        return _transformed(picture, "srgb", "relative")
    if picture.space == "cmyk":
        return _transformed(picture._replace(profile=cmyk_profile(source)), "srgb", "relative")
    return picture.colour if picture.space == "rgb" else picture.colour.bandjoin([picture.colour] * 2)


def lab_to_srgb(image: pyvips.Image, top: int, *, signed: bool) -> pyvips.Image:
    """Converts Lab (D50) to sRGB. The samples of both run from 0 to 1."""
    chroma = image[1:3] * (256 * top / (top + 1))
    chroma = (chroma >= 127.999).ifthenelse(chroma - 256, chroma) if signed else chroma - 128
    linear = (image[0] * 100).bandjoin(chroma).Lab2XYZ(temp=_D50).recomb(_D50_TO_LINEAR_SRGB)
    rgb = light_to_srgb(linear)
    return rgb.bandjoin(image[3:]) if image.bands > 3 else rgb


def light_to_srgb(linear: pyvips.Image) -> pyvips.Image:
    return (linear > 0.0031308).ifthenelse(linear.abs() ** (1 / 2.4) * 1.055 - 0.055, linear * 12.92)


def _is_tagged(picture: Picture, source: Source) -> bool:
    if not picture.profile:
        return False
    try:
        ImageCms.ImageCmsProfile(io.BytesIO(picture.profile))
    except (OSError, ImageCms.PyCMSError):
        fits = False
    else:
        fits = picture.profile[16:20] == _SIGNATURES[picture.space]
    if not fits:
        text = "the image's ICC profile is damaged or made for other colours, and is not used"
        source.warn(Notice("profile_unused", text))
    return fits


def _transformed(picture: Picture, target: str, intent: str) -> pyvips.Image:
    image = _through_profiles(picture, target, intent)
    if picture.solid > 255:  # rounding in the profiles would leave stray dots on paper and holes in solids
        image = (image < 128).ifthenelse(0, (image > 65407).ifthenelse(65535, image))
    return image


def _through_profiles(picture: Picture, target: str, intent: str) -> pyvips.Image:
    image = picture.colour.copy()
    if picture.profile:
        image.set_type(pyvips.GValue.blob_type, "icc-profile-data", picture.profile)
    elif image.get_typeof("icc-profile-data"):
        image.remove("icc-profile-data")
    return image.icc_transform(
        target,
        embedded=bool(picture.profile),
        input_profile="srgb",
        intent=intent,
        black_point_compensation=intent != "absolute",
        depth=16 if picture.solid > 255 else 8,
    )


def _cmyk_file(source: Source) -> str:
    profile = cmyk_profile(source)
    path = source.scratch / f"{hashlib.sha256(profile).hexdigest()}.icc"
    if not path.exists():
        path.write_bytes(profile)
    return str(path)


def is_drawing(picture: Picture, source: Source) -> bool:
    """Whether an RGB picture is a drawing, not a photograph: all grey, or most inked pixels equal a neighbour."""
    inked = same_as_left = same_as_above = 0
    coloured, white = False, (picture.solid + 1) ** 3 - 1
    for chunk in keeping_pixels(picture, source):
        row = _as_numbers(chunk[1::4])
        sample, left, above = row[:, 1:], row[:, :-1], _as_numbers(chunk[:-1:4])[:, 1:]
        marks = sample & white != white
        if picture.alpha is not None:
            marks &= sample > white
        inked += int(np.count_nonzero(marks))
        same_as_left += int(np.count_nonzero(marks & (sample == left)))
        same_as_above += int(np.count_nonzero(marks & (sample == above)))
        # A few rows mostly settle it.
        coloured = coloured or any((part[..., :2] != part[..., 1:3]).any() for part in (chunk[::32], chunk))
    return not coloured or max(same_as_left, same_as_above) > inked / 2


def _as_numbers(pixels: np.ndarray) -> np.ndarray:
    """Returns each RGB or RGBA pixel as one integer, with the alpha highest."""
    four = np.ascontiguousarray(pixels) if pixels.shape[2] == 4 else with_blank_channels(pixels, 1)
    return four.view(f"<u{4 * four.itemsize}")[..., 0]


def is_two_tone(picture: Picture, source: Source) -> bool:
    """Whether every pixel is opaque, and black or white, as in a dithered picture that was saved with 8 bits."""
    if picture.space == "cmyk" or picture.spots:
        return False
    count, solid = picture.colour.bands, picture.solid
    for chunk in pixels_of(picture, source):
        first = chunk[..., :1]
        if (
            ((first != 0) & (first != solid)).any()
            or (chunk[..., 1:count] != first).any()
            or (chunk[..., count:] != solid).any()
        ):
            return False
    return True
