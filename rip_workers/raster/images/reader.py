"""The code shared by all image readers: everything except parsing headers and decoding pixels."""

import functools
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyvips

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.raster.bands import cut, reband, without_specks
from rip_workers.raster.geometry import place
from rip_workers.raster.images.colour import as_srgb, ink_chunks, is_drawing, is_two_tone
from rip_workers.raster.images.header import Header
from rip_workers.raster.images.picture import Picture, decoding, rows_of
from rip_workers.raster.images.placing import cropped, extent_of, oriented_size, placed, require_readable
from rip_workers.raster.images.spots import separated, shown_with_spots
from rip_workers.raster.page import OPACITY, Contents, Document, Page
from rip_workers.raster.sizing import SizeChooser, drawn_size, limit_memory, selected_pages
from rip_workers.raster.source import Source
from rip_workers.raster.spots import is_cut

# Opens the page that a header describes. If the last argument is true, it tolerates damaged data.
Decoder = Callable[[Source, Header, bool], Picture]
_SCREEN_DPI = 96


@dataclass(frozen=True)
class ImageReader:
    """The reader of one image format. Its two functions may raise any of their library's errors for a bad file."""

    read_headers: Callable[[Source], list[Header]]  # one for each page
    decode: Decoder
    holds_drawings: bool = True  # False for a format whose files are always taken for photographs

    def measure(self, source: Source) -> Contents:
        headers, dpi, extents = self.headers(source), source.placing.dpi, {}
        for number in selected_pages(len(headers), source):
            require_readable(headers[number - 1], source)
            extents[number] = extent_of(cropped(headers[number - 1], source.placing.crops.get(number))[1], dpi.x, dpi)
        return Contents(extents)

    def pages(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        headers = self.headers(source)
        for number, geometry in document.wanted(numbers).items():
            header, size = headers[number - 1], drawn_size(geometry, source)
            box, part = cropped(header, geometry.crop)
            across, down = (side * (source.samples or 1) for side in oriented_size(part, geometry.rotate))
            is_multiple = (source.samples or 1) >= 1 and size[0] % across == 0 and size[1] % down == 0
            prescreened = header.bilevel and is_multiple
            is_enlarged = is_multiple and size != (across, down)
            repeat = prescreened or (is_enlarged and is_two_tone(self.picture(source, header, lenient=True), source))
            if header.bilevel and not prescreened and not source.samples:
                text = "the 1-bit image does not match the output's dots, so it is resampled and screened again"
                source.warn(Notice("rescreened", text))
            picture, chunks = self._inks(source, header)
            if source.colours.ground and not picture.spots:
                chunks = without_specks(chunks, (header.width, header.height), source)
            spots, spot_colours, chunks = separated(picture, chunks, source)
            chunks = placed(
                chunks if part == header else cut(chunks, box), part, geometry.rotate, size, source, repeat=repeat
            )
            in_channels = (_in_process_channels(chunk, source) for chunk in chunks)
            bands = reband(in_channels, source.band_rows(size[0]), size[1])
            yield Page(number, *size, (*source.process, *spots), prescreened, spot_colours, bands, geometry=geometry)

    def opacity(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        headers = self.headers(source)
        for number, geometry in document.wanted(numbers).items():
            header, size = headers[number - 1], drawn_size(geometry, source)
            box, part = cropped(header, geometry.crop)
            picture, rows = (
                self.picture(source, header, lenient=source.reading.allow_damaged),
                source.band_rows(size[0]),
            )
            if picture.alpha is None:
                chunks: Iterator[np.ndarray] = iter([np.broadcast_to(np.uint8(255), (size[1], size[0], 1))])
            else:
                cover = functools.reduce(pyvips.Image.maxpair, (spot.ink for spot in picture.spots), picture.alpha)
                chunks = rows_of(cover, source)
                chunks = placed(
                    chunks if part == header else cut(chunks, box), part, geometry.rotate, size, source, repeat=False
                )
            yield Page(number, *size, OPACITY, False, {}, reband(chunks, rows, size[1]), geometry=geometry)

    def rgba(self, source: Source, size: SizeChooser) -> np.ndarray:
        headers = self.headers(source)
        header = headers[selected_pages(len(headers), source)[0] - 1]
        require_readable(header, source)
        extent = extent_of(header, _SCREEN_DPI, source.placing.dpi)._replace(guess=None)
        geometry = place(1, extent, source.placing, source.warn)
        across, down = oriented_size(header, geometry.rotate)
        pixels = size(*geometry.size, (across, down))
        limit_memory(4 * pixels[0] * pixels[1], "the picture", source.limits)
        picture = self.picture(source, header, lenient=self._is_damaged(source, header))
        with decoding():
            colour = as_srgb(picture, source) * (65535 / picture.solid)
        alpha = colour[0].new_from_image(1) if picture.alpha is None else picture.alpha / picture.solid
        # Blending straight colours would let the hidden colour of transparent pixels bleed in.
        colour, alpha = shown_with_spots(colour * alpha, alpha, picture, source)
        chunks = rows_of((colour.bandjoin(alpha * 65535) + 0.5).cast("ushort"), source)
        repeat = pixels[0] % across == 0 and pixels[1] % down == 0
        chunks = placed(chunks, header, geometry.rotate, pixels, source, repeat=repeat)
        return np.concatenate([_unpremultiplied(chunk) for chunk in chunks])

    def headers(self, source: Source) -> list[Header]:
        with decoding():
            return self.read_headers(source)

    def picture(self, source: Source, header: Header, *, lenient: bool = False) -> Picture:
        """Opens one page, to be read once from top to bottom."""
        with decoding():
            picture = self.decode(source, header, lenient)
        return picture._replace(spots=tuple(spot for spot in picture.spots if not is_cut(spot.name, source)))

    def _is_damaged(self, source: Source, header: Header) -> bool:
        """Whether the image is damaged. Checked only if the ticket allows damage, which lenient decoding hides."""
        if not source.reading.allow_damaged:
            return False
        try:
            for _ in rows_of(self.picture(source, header).colour, source):
                pass
        except InputError:
            source.damaged("the image data is corrupt or truncated")
            return True
        return False

    def _inks(self, source: Source, header: Header) -> tuple[Picture, Iterator[np.ndarray]]:
        colours, lenient = source.colours, self._is_damaged(source, header)
        picture = self.picture(source, header, lenient=lenient)
        if header.bilevel:
            picture = picture._replace(colour=picture.colour[0], space="grey", profile=None)
        on_black = colours.image_greys == "black"
        if colours.image_greys == "auto" and picture.space == "rgb" and not colours.inks.is_grey:
            on_black = self.holds_drawings and is_drawing(self.picture(source, header, lenient=lenient), source)
        return picture, ink_chunks(picture, source, greys_on_black=on_black)


def _unpremultiplied(premultiplied: np.ndarray) -> np.ndarray:
    alpha = premultiplied[..., 3:].astype(np.float32)
    colour = np.where(alpha > 0, premultiplied[..., :3] / np.maximum(alpha, 1), 1)
    return (np.concatenate([colour.clip(0, 1) * 255, alpha / 257], axis=2) + 0.5).astype(np.uint8)


def _in_process_channels(chunk: np.ndarray, source: Source) -> np.ndarray:
    """Pads grey artwork in a colour job with empty C, M and Y, so that it prints with K alone."""
    return chunk if chunk.shape[2] >= len(source.process) else np.pad(chunk, ((0, 0), (0, 0), (3, 0)))
