"""The marks that contour cutters look for. docs/cutting.md names the source of each figure. Lengths are millimetres."""

from typing import NamedTuple


class CutterMarks(NamedTuple):
    """The marks stand at the corners of a frame round the work, and between them on a long Summa sheet."""

    size: float  # of a corner's arms, or of a square
    line: float  # the thickness of the arms
    clear: tuple[float, float]  # from the work to the frame, across and down
    inset: tuple[float, float, float, float]  # from the frame to the medium's left, top, right and bottom edge
    feeds_along_x: bool = False  # its HPGL has X along the feed, and its origin at the first mark


CUTTERS = {
    "silhouette": CutterMarks(20, 0.3, (1, 22), (10, 10, 10, 10)),
    "graphtec": CutterMarks(20, 0.7, (1, 26), (30, 50, 30, 35), feeds_along_x=True),
    "summa": CutterMarks(3, 0, (15, 15), (20, 40, 20, 20), feeds_along_x=True),
}
