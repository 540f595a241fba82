"""The font that stands in for Chinese, Japanese and Korean fonts that a PDF does not embed.

It is WenQuanYi Micro Hei, which has all three scripts. Ghostscript's usual choice lacks Hangul, and Latin letters too.
"""

import os
from pathlib import Path

ADVICE = "install fonts-wqy-microhei"


def find_fallback_font() -> Path | None:
    home = Path(os.path.expanduser("~"))
    shared = (os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share").split(":")
    folders = [Path(data, "fonts") for data in (os.environ.get("XDG_DATA_HOME") or home / ".local/share", *shared)]
    return next(
        (font for folder in (*folders, home / "Library/Fonts") for font in folder.rglob("wqy-microhei.tt[cf]")), None
    )
