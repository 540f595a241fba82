"""The `rip` command, also run as `python -m rip_api`.

Start-up and exit are tuned, since they add to every job's time.
"""

import gc
import os
import re
import sys

from rip_workers.raster.preload import preload


def main() -> None:
    _hide_password()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin at start-up, and nothing here needs them
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them reads every installed package
    is_run = sys.argv[1:2] == ["run"]
    if is_run:  # a server must collect its garbage as usual
        gc.set_threshold(100_000)  # imports make many objects and no garbage
        sys.setswitchinterval(0.001)  # the thread that empties Ghostscript's pipe must not wait long for the GIL
        preload(sys.argv)
    from rip_api.cli import main as cli

    try:
        cli.main()
    except SystemExit as end:
        if is_run and end.code == 0:  # every file is closed, so the interpreter's teardown can be skipped
            sys.stdout.flush()
            os._exit(0)
        raise


def _hide_password() -> None:
    """Takes the arguments out of the process list if they hold a PDF's password, or an address with a login."""
    if any(argument.startswith("--password") or re.search(r"://.*@", argument) for argument in sys.argv):
        os.environ["SPT_NOENV"] = "1"
        import setproctitle

        setproctitle.setproctitle("rip")


if __name__ == "__main__":
    main()
