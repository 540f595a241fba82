"""A PDF page that is drawn in amounts of a machine's inks, which then print as they are stated."""

import io
import itertools

import numpy as np
import pikepdf
from numpy.typing import ArrayLike
from pikepdf import Dictionary, Name

from rip_workers.base.units import MM_PER_INCH
from rip_workers.calibrate.medium.device import Device
from rip_workers.calibrate.targets import geometry
from rip_workers.calibrate.targets.geometry import Target

_POINTS = geometry.CELL_MM * 72 / MM_PER_INCH
_NOT_FOR_SPOTS = ("Cyan", "Magenta", "Yellow", "Black", "All", "None")  # in a PDF; the ticket's names ignore the case


class Sheet:
    """Places are in the targets' cells, from the top left. Amounts are in percent."""

    def __init__(self, device: Device, width: float, height: float) -> None:
        self._device, self._size, self._key = device, (width * _POINTS, height * _POINTS), 100 * device.key_ink
        self._commands = [f"{_POINTS:.6f} 0 0 {-_POINTS:.6f} 0 {self._size[1]:.4f} cm /Inks cs"]

    def fill(self, amounts: ArrayLike | None, left: float, top: float, width: float, height: float) -> None:
        """Fills a box with these amounts, or with None as the marks are."""
        self._commands.append(f"{self._colour(amounts)} {left:.3f} {top:.3f} {width:.3f} {height:.3f} re f")

    def clear(self, left: float, top: float, width: float, height: float) -> None:
        self.fill(np.zeros(len(self._key)), left, top, width, height)

    def text(self, text: str, left: float, baseline: float, size: float = 2) -> None:
        shown = text.encode("cp1252", "replace").hex()
        self._commands.append(
            f"{self._colour(None)} BT /Text {size} Tf 1 0 0 -1 {left:.3f} {baseline:.3f} Tm <{shown}> Tj ET"
        )

    def frame(self, target: Target) -> None:
        """Draws the corner marks and the code, by which a scan is read."""
        for x, y in geometry.mark_centres(target.layout):
            for side, draw in ((geometry.MARK, True), (geometry.MARK - 2, False), (geometry.MARK - 4, True)):
                self.fill(self._key * draw, x - side / 2, y - side / 2, side, side)
        for (left, top), (row, column) in itertools.product(
            geometry.code_corners(target.layout), np.argwhere(target.code())
        ):
            self.fill(None, left + column, top + row, 1, 1)

    def _colour(self, amounts: ArrayLike | None) -> str:
        return " ".join(f"{part / 100:.4f}" for part in np.asarray(self._key if amounts is None else amounts)) + " scn"

    def pdf(self) -> bytes:
        pdf, file = pikepdf.new(), io.BytesIO()
        page = pdf.add_blank_page(page_size=self._size)
        font = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica, Encoding=Name.WinAnsiEncoding)
        page.Resources = Dictionary(Font={"/Text": font}, ColorSpace={"/Inks": self._space(pdf)})
        page.Contents = pdf.make_stream("\n".join(self._commands).encode())
        pdf.save(file, deterministic_id=True)
        return file.getvalue()

    def _space(self, pdf: pikepdf.Pdf) -> object:
        """Returns the colour space. That of other inks than CMYK has a table of their overprints, for viewers."""
        inks = self._device.inks
        if not self._device.medium:
            return Name.DeviceCMYK
        table = np.rint(255 * self._device.model.overprints).astype(np.uint8)
        shape = {"Domain": [0, 1] * len(inks), "Range": [0, 1] * 3, "Size": [2] * len(inks), "BitsPerSample": 8}
        names = [Name("/" + (ink.upper() if ink in _NOT_FOR_SPOTS else ink)) for ink in inks]
        return [Name.DeviceN, names, Name.DeviceRGB, pdf.make_stream(table.tobytes(), FunctionType=0, **shape)]
