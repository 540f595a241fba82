"""The `rip` command, also run as `python -m rip_api`. Starting and ending are part of every job's time."""

import gc
import os
import sys

from rip_workers.raster.pdf.preload import preload


def main() -> None:
    if is_run := sys.argv[1:2] == ["run"]:  # a server must collect its garbage as usual
        gc.set_threshold(100_000)  # imports make many objects and no garbage
        sys.setswitchinterval(0.001)  # the thread that empties Ghostscript's pipe must not wait long for its turn
        if any(argument.lower().endswith((".pdf", ".ai")) for argument in sys.argv):
            preload()
    from rip_api.cli import main as cli

    try:
        cli.main()
    except SystemExit as end:
        if is_run and end.code == 0:  # every file is closed, so the modules need not be taken apart
            sys.stdout.flush()
            os._exit(0)
        raise


if __name__ == "__main__":
    main()
