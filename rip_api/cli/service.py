"""`rip service`: a systemd unit for `rip serve`."""

import getpass
import os
import pwd
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from rip_api import network
from rip_api.cli.console import print_labelled
from rip_api.cli.options import Announce, Data, Host, HotFolders, Port, Workers
from rip_api.cli.parts import require_announceable
from rip_workers.base.errors import TicketError
from rip_workers.base.files import atomic_write
from rip_workers.base.settings import Settings

SETTINGS_FILE = "/etc/stochastic-rip.env"
_UNIT = """\
[Unit]
Description=Stochastic RIP
Wants=network-online.target
After=network-online.target
RequiresMountsFor={mounts}
StartLimitIntervalSec=0

[Service]
User={user}
Environment={path}
# Settings such as RIP_API_TOKEN belong in this file, which only root need read.
EnvironmentFile=-{settings}
ExecStart={command}
Restart=always
RestartSec=5
# The server stops its own parts, in order.
KillMode=mixed
TimeoutStopSec=40
# A job that takes too much memory must not take the server with it.
OOMPolicy=continue
NoNewPrivileges=yes

[Install]
WantedBy=multi-user.target
"""


def service(
    host: Host = network.LOOPBACK,
    port: Port = network.DEFAULT_PORT,
    data: Data = None,
    workers: Workers = None,
    hot_folder: HotFolders = None,
    announce: Announce = False,
    user: Annotated[str | None, typer.Option(help="Who runs it. Default: you.", metavar="NAME")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write it here, in place of printing it.", metavar="FILE", dir_okay=False),
    ] = None,
) -> None:
    """Write a systemd unit that keeps `rip serve` running with these options, from start-up on.

    \b
    rip service --hot-folder hot -o rip.service
    sudo cp rip.service /etc/systemd/system/ && sudo systemctl enable --now rip
    """
    if announce:
        require_announceable(host)
    account = _account(user or os.environ.get("SUDO_USER") or getpass.getuser())
    is_own = account.pw_uid == os.getuid() or os.environ.get("RIP_DATA_DIR")
    data = data or (
        Settings.from_environment().data_dir if is_own else Path(account.pw_dir, ".local/share/stochastic-rip")
    )
    folders = [os.path.abspath(folder) for folder in (data, *(hot_folder or ()))]
    options = [
        f"--host={host}",
        f"--port={port}",
        f"--data={folders[0]}",
        *(f"--hot-folder={each}" for each in folders[1:]),
    ]
    options += [f"--workers={workers}"] * bool(workers) + ["--announce"] * announce
    search_path = [folder for folder in os.get_exec_path() if os.path.isabs(folder)]
    unit = _UNIT.format(
        mounts=" ".join(map(_quoted, folders)),
        user=account.pw_name,
        path=_quoted(f"PATH={os.pathsep.join(dict.fromkeys(search_path))}"),
        settings=SETTINGS_FILE,
        command=" ".join(
            [_quoted(sys.executable), "-P -m rip_api serve", *(_quoted(each.replace("$", "$$")) for each in options)]
        ),
    )
    if output:
        with atomic_write(output) as draft:
            draft.write_text(unit, "utf-8")
    else:
        sys.stdout.buffer.write(unit.encode())
    needed = {name for name in os.environ if name.startswith("RIP_")} - {"RIP_DATA_DIR", "RIP_SERVER"}
    needed |= set() if network.is_loopback(host) else {"RIP_API_TOKEN"}
    if needed:
        print_labelled(
            "note", f"the unit holds no settings; put {', '.join(sorted(needed))} in {SETTINGS_FILE}, as NAME=VALUE"
        )


def _account(name: str) -> pwd.struct_passwd:
    try:
        return pwd.getpwnam(name)
    except KeyError:
        raise TicketError(f"this machine has no user {name!r}; give another --user") from None


def _quoted(text: str) -> str:
    """Returns one word of a unit."""
    if not text.isprintable():
        raise TicketError(f"a unit cannot hold {text!r}; use a name without such characters")
    text = text.replace("%", "%%")
    return text if re.fullmatch(r"[\w/=.:,+@%-]+", text) else '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'
