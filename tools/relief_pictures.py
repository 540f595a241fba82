"""Run the first commands of docs/relief.md, and make its picture of the kinds: python -m tools.relief_pictures"""

import tempfile
from pathlib import Path

from PIL import Image

from tools.doc_pages import ROOT, commands, run_rip, save_row


def main() -> None:
    previews = {}
    with tempfile.TemporaryDirectory() as name:
        Path(name, "examples").symlink_to(ROOT / "examples")
        for arguments in commands("relief.md")[:3]:
            run_rip(arguments, Path(name))
            out = Path(name, arguments[arguments.index("-o") + 1])
            previews[out.name] = Image.open(next(out.glob("*_preview.png")))
        save_row("relief/kinds.png", previews, 380)


if __name__ == "__main__":
    main()
