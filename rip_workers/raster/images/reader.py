"""The code shared by all image readers: everything except parsing headers and decoding pixels."""

import contextlib
import functools
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyvips

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, ignore
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.bands import cut, made_ahead, reband, without_specks
from rip_workers.raster.geometry import Extent, Geometry, place
from rip_workers.raster.images.colour import as_srgb, ink_chunks, is_drawing, is_two_tone
from rip_workers.raster.images.header import Header
from rip_workers.raster.images.kept import keeping_pixels, kept_or_own, then_discarded
from rip_workers.raster.images.picture import Picture, decoding, rows_of
from rip_workers.raster.images.placing import cropped, extent_of, oriented_size, placed, require_readable
from rip_workers.raster.images.spots import separated, shown_with_spots
from rip_workers.raster.page import OPACITY, Contents, Document, Page, PictureOnPage
from rip_workers.raster.sizing import SizeChooser, drawn_size, limit_memory, selected_pages
from rip_workers.raster.source import Source
from rip_workers.raster.spots import is_cut

# Opens the page that a header describes. If the last argument is true, it tolerates damaged data.
Decoder = Callable[[Source, Header, bool], Picture]
_SCREEN_DPI = 96
_FEWEST_PIXELS, _LARGEST_CODE = 16, 200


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
        pictures = {
            number: [_on_page(extent)]
            for number, extent in extents.items()
            if not self._is_meant_to_be_enlarged(
                source, headers[number - 1], place(number, extent, source.placing, ignore)
            )
        }
        return Contents(extents, pictures=pictures)

    def _is_meant_to_be_enlarged(self, source: Source, header: Header, geometry: Geometry) -> bool:
        """Returns whether an image is a few pixels of colour, or a small one of black and white such as a QR code."""
        if min(header.width, header.height) < _FEWEST_PIXELS:
            return True
        longest = max(header.width, header.height)
        may_be_coarse = longest * MM_PER_INCH / max(geometry.size) < min(source.placing.dpi) / 2
        if longest > _LARGEST_CODE or not may_be_coarse:
            return False
        aside = source.for_auxiliary_render()
        with contextlib.suppress(InputError):  # the drawing reports it
            with decoding():
                picture = self.decode(aside, header, True)
            return is_two_tone(picture, aside)
        return False

    def pages(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        headers = self.headers(source)
        for number, geometry in document.wanted(numbers).items():
            header, size = headers[number - 1], drawn_size(geometry, source)
            part = cropped(header, geometry.crop)[1]
            across, down = (side * (source.samples or 1) for side in oriented_size(part, geometry.rotate))
            is_multiple = (source.samples or 1) >= 1 and size[0] % across == 0 and size[1] % down == 0
            if source.colours.in_reader and (page := self._separated(source, header, number, geometry)):
                with made_ahead(page.bands) if source.threads > 1 else contextlib.nullcontext(page.bands) as stream:
                    yield replace(page, bands=stream)
                continue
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
            chunks = _on_plate(chunks, header, geometry, source, repeat=repeat)
            bands = (_in_process_channels(band, source) for band in chunks)
            # Coats take as long as the picture itself, so each gets a core.
            is_shared = source.threads > 1 and source.colours.coats and not source.samples
            with made_ahead(bands) if is_shared else contextlib.nullcontext(bands) as stream:
                channels = (*source.process, *spots)
                yield Page(number, *size, channels, prescreened, spot_colours, stream, geometry=geometry)

    def _separated(self, source: Source, header: Header, number: int, geometry: Geometry) -> Page | None:
        """Returns the page in the job's own inks, or None if it must be left to the filter."""
        from rip_workers.raster.images import own_inks

        picture, size = (
            self.picture(source, header, lenient=self._is_damaged(source, header)),
            drawn_size(geometry, source),
        )
        if not own_inks.separates(picture, source):
            return None
        chunks = own_inks.own_ink_chunks(picture, source, is_enlarged=_is_enlarged(header, geometry, size))
        bands = _on_plate(chunks if source.samples else then_discarded(chunks, picture), header, geometry, source)
        return Page(number, *size, source.colours.inks.spots, False, {}, bands, geometry=geometry, is_separated=True)

    def opacity(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        headers = self.headers(source)
        for number, geometry in document.wanted(numbers).items():
            header, size = headers[number - 1], drawn_size(geometry, source)
            picture = self.picture(source, header, lenient=source.reading.allow_damaged)
            if (
                source.colours.in_reader
                and source.colours.chosen
                and source.colours.chosen.kind == "flat"
                and not picture.spots
            ):
                from rip_workers.raster.images.own_inks import flat_opacity

                chunks = flat_opacity(picture, source, is_enlarged=_is_enlarged(header, geometry, size))
                bands = _on_plate(chunks, header, geometry, source)
            elif picture.alpha is None:
                opaque = np.broadcast_to(np.uint8(255), (size[1], size[0], 1))
                bands = reband([opaque], source.band_rows(size[0]), size[1])
            else:
                bands = _on_plate(_cover_chunks(picture, source), header, geometry, source)
            yield Page(number, *size, OPACITY, False, {}, bands, geometry=geometry)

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
            headers = self.read_headers(source)
        return [_with_ppi(header, source) for header in headers]

    def picture(self, source: Source, header: Header, *, lenient: bool = False) -> Picture:
        """Opens one page, to be read once from top to bottom."""
        with decoding():
            picture = self.decode(source, header, lenient)
        if source.reading.clear_ground:
            from rip_workers.raster.images.ground import without_ground

            picture = without_ground(picture, self.headers(source).index(header) + 1, source)
        else:
            picture = kept_or_own(picture, header.directory, source)
            if lenient:  # pixels that may hide damage are never kept
                picture = picture._replace(kept_at=None)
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
            picture = picture._replace(colour=picture.colour[0], space="grey", profile=None, whole=None)
        on_black = colours.image_greys == "black"
        if (
            colours.image_greys == "auto"
            and self.holds_drawings
            and picture.space == "rgb"
            and not colours.inks.is_grey
        ):
            on_black = is_drawing(picture, source)
            picture = self.picture(source, header, lenient=lenient)
        chunks = ink_chunks(picture, source, greys_on_black=on_black)
        return picture, chunks if source.samples else then_discarded(chunks, picture)


def _on_plate(
    chunks: Iterator[np.ndarray], header: Header, geometry: Geometry, source: Source, *, repeat: bool = False
) -> Iterator[np.ndarray]:
    """Returns the chunks of a whole picture cropped, turned and resampled, as bands."""
    (box, part), size = cropped(header, geometry.crop), drawn_size(geometry, source)
    return placed(chunks if part == header else cut(chunks, box), part, geometry.rotate, size, source, repeat=repeat)


def _is_enlarged(header: Header, geometry: Geometry, size: tuple[int, int]) -> bool:
    pixels = oriented_size(cropped(header, geometry.crop)[1], geometry.rotate)
    return any(dots > 1.25 * own for dots, own in zip(size, pixels, strict=True))


def _cover_chunks(picture: Picture, source: Source) -> Iterator[np.ndarray]:
    """Returns the opacity of a picture with alpha. Its spots cover too."""
    if picture.whole is not None and not picture.spots:
        return (np.ascontiguousarray(chunk[..., -1:]) for chunk in keeping_pixels(picture, source))
    return rows_of(functools.reduce(pyvips.Image.maxpair, (spot.ink for spot in picture.spots), picture.alpha), source)


def _with_ppi(header: Header, source: Source) -> Header:
    """Returns the header with the ticket's ppi, if the file states no resolution."""
    ppi, (across, down) = source.reading.ppi, header.density
    if ppi and header.measured and abs(across - ppi) > 0.5:
        text = keyed("{ppi} has no effect: the image states {:.0f} ppi itself; set its size with {--width}", across)
        source.warn(Notice("no_effect", text))
    return header._replace(density=(ppi, ppi * down / across), measured=True) if ppi and not header.measured else header


def _on_page(extent: Extent) -> PictureOnPage:
    assert extent.pixels
    ppi = min(pixels * MM_PER_INCH / side for pixels, side in zip(extent.pixels, extent.size, strict=True))
    return PictureOnPage((0, 0, *extent.size), ppi)


def _unpremultiplied(premultiplied: np.ndarray) -> np.ndarray:
    alpha = premultiplied[..., 3:].astype(np.float32)
    colour = np.where(alpha > 0, premultiplied[..., :3] / np.maximum(alpha, 1), 1)
    return (np.concatenate([colour.clip(0, 1) * 255, alpha / 257], axis=2) + 0.5).astype(np.uint8)


def _in_process_channels(chunk: np.ndarray, source: Source) -> np.ndarray:
    """Pads grey artwork in a colour job with empty C, M and Y, so that it prints with K alone."""
    return chunk if chunk.shape[2] >= len(source.process) else np.pad(chunk, ((0, 0), (0, 0), (3, 0)))
