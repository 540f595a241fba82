"""`rip run`."""

from rip_api.cli.direct import run_files
from rip_api.cli.flags import Files, Output, with_ticket
from rip_workers.ticket import Ticket


@with_ticket
def run(files: Files, output: Output, ticket: Ticket) -> None:
    """Turn artwork into plates or meshes here and now, with no server."""
    run_files(files, output, ticket)
