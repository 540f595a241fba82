"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Server = Annotated[
    str | None, typer.Option(help="The API's address. Default: RIP_SERVER, or http://127.0.0.1:8000.", metavar="URL")
]
Host = Annotated[str, typer.Option(help="The address to listen on. Beyond loopback it needs RIP_API_TOKEN.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Worker processes. Default: one more than there are cores.")]
Settle = Annotated[
    float, typer.Option(min=0, help="Seconds that a dropped file must stay unchanged.", metavar="SECONDS")
]
SETTLE_SECONDS = 3.0
PASS_THROUGH = "Send a file in the printer's own language, such as ZPL, as it is. Such a file can reconfigure it."
Announce = Annotated[bool, typer.Option("--announce", help="Announce the printers to the network's print dialogs.")]
Data = Annotated[Path | None, typer.Option(help="Where jobs are kept. Default: RIP_DATA_DIR.", metavar="DIR")]
HotFolders = Annotated[list[Path] | None, typer.Option(help="Watch this folder; may be repeated.", metavar="DIR")]
