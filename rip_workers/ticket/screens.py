"""The table of screens. It stands here so that a ticket can be checked without loading any screen."""

from typing import Literal, NamedTuple


class ScreenKind(NamedTuple):
    builder: str  # `module:function` in the package `screens.kinds`; it makes the screen from a ticket
    keys: tuple[str, ...]  # those that it honours, of the keys that only some screens take
    regular: bool = False  # its pattern stays in place when the seed changes
    offset_inks: bool = True  # by default each ink starts at its own place in the pattern
    mixes_drops: bool = True  # it can mix drop sizes, as drop_matrix and drop_ranges ask
    shares_light: bool = False  # a light ink and its full ink share one pattern, so that no dot gets both
    # When a second matrix chooses the drop size though the ticket names none.
    second_matrix: Literal["never", "always", "with its usual matrix"] = "never"
    redraws_lines: bool = False  # pale, thin lines get their dots from `screens.lines`
    strip: tuple[int, int] | None = None  # it takes so many rows at a time, and looks so many further down


REFINED_STRIP = (64, 8)
_CLASSIC = ScreenKind("diffusion:classic", ("serpentine", "random_weights", "screen_offset"))
_MATRIX_KEYS = ("matrix", "threshold_image", "screen_offset")

SCREENS = {
    "stochastic": ScreenKind("diffusion:stochastic", ("screen_offset", "joint_inks"), redraws_lines=True),
    "refined": ScreenKind(
        "searching:refined", ("screen_offset",), mixes_drops=False, redraws_lines=True, strip=REFINED_STRIP
    ),
    "floyd-steinberg": _CLASSIC,
    "jarvis": _CLASSIC,
    "stucki": _CLASSIC,
    "atkinson": _CLASSIC,
    "hybrid": ScreenKind(
        "diffusion:hybrid",
        (*_MATRIX_KEYS, "serpentine", "random_weights", "ink_spread", "randomizer"),
        regular=True,
        shares_light=True,
        second_matrix="always",
    ),
    "blue-noise": ScreenKind("matrix:blue_noise", ("threshold_image", "screen_offset")),
    "ordered": ScreenKind(
        "matrix:ordered", _MATRIX_KEYS, regular=True, shares_light=True, second_matrix="with its usual matrix"
    ),
    "am": ScreenKind("am:am", ("lpi", "angle", "dot_shape", "screen_offset"), regular=True, offset_inks=False),
    "threshold": ScreenKind("matrix:threshold", ("threshold",), mixes_drops=False),
}
