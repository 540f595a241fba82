"""The commands that talk to a server."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from rip_api.cli.console import Batch, local_time, print_labelled, progress_bar, say, table
from rip_api.cli.flags import Files, Output, jobs_of, label_of, with_ticket_values
from rip_api.cli.options import Server
from rip_api.client import Client, Json, MadeAgain
from rip_workers.base.errors import TicketError, error_for
from rip_workers.pipeline.local.sources import stem_for

Ids = Annotated[list[str], typer.Argument(help="Job ids or numbers, as `rip jobs` lists them.", metavar="ID...")]


@with_ticket_values
def submit(
    files: Files,
    ticket: dict[str, Any],
    server: Server = None,
    wait: Annotated[bool, typer.Option("--wait", help="Stay until the jobs have ended.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Wait, then download to here.", metavar="DIR")
    ] = None,
    idempotency_key: Annotated[
        str | None, typer.Option(help="Repeating the command adds no jobs.", metavar="KEY")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say its size and about what it would cost.")] = False,
) -> None:
    """Send artwork to a server, and print each job's id.

    \b
    rip submit label.pdf --printer dispatch --copies 3
    rip submit poster.pdf --inks CMYK -o out
    """
    batch, stems, sent, fetched = Batch(), list[str](), [], list[Path]()
    with Client(server, as_flags=True) as client:
        for index, paths in enumerate(jobs_of(files, gang=client.check_ticket(ticket).get("gang", False))):
            label = label_of(paths)
            with batch.item(label):
                if dry_run:
                    _say_estimate(label, client.preview(paths, ticket))
                    continue
                stem = stem_for(paths, output, stems)
                stems.append(stem)
                key = idempotency_key and (f"{idempotency_key}-{index}" if index else idempotency_key)
                job_id = client.submit(paths, ticket, stem=stem, idempotency_key=key, source="command line")["id"]
                sent.append((label, job_id))
                say(job_id)
        for label, job_id in sent if wait or output else ():
            with batch.item(label):
                _wait_and_download(client, job_id, label, output, fetched)
    batch.end()


def _say_estimate(label: str, found: Json) -> None:
    for warning in found["warnings"]:
        print_labelled("warning", f"{label}: {warning}")
    facts = [found["ready_made"] or " x ".join(f"{side:.0f}" for side in found["size_mm"]) + " mm"]
    facts += [f"{found['pages']} pages"] * ((found["pages"] or 1) > 1)
    facts += [f"costing about {found['cost']['total']:.2f}"] if found.get("cost") else []
    say(f"{label}: {', '.join(facts)}")


def _wait_and_download(client: Client, job_id: str, label: str, output: Path | None, fetched: list[Path]) -> None:
    """Waits for a job, and downloads it if there is an `output`.

    The new files are added to `fetched`, and overwrite none that is already in it.
    """
    with progress_bar(label) as progress:
        job = client.wait(job_id, progress=progress)
    for warning in job["warnings"]:
        print_labelled("warning", f"{label}: {warning}")
    if job["state"] != "done":
        raise error_for(job["exit_code"])(job["error"] or "the job was cancelled")
    if output:
        try:
            fetched += client.download(job_id, output, spare=fetched)
        except MadeAgain:
            _wait_and_download(client, job_id, label, output, fetched)


def download(ids: Ids, output: Output, server: Server = None) -> None:
    """Wait for jobs, and fetch their files."""
    fetched: list[Path] = []
    for_each(
        [*dict.fromkeys(ids)],
        server,
        lambda client, job_id: _wait_and_download(client, job_id, job_id, output, fetched),
    )


def jobs(
    job_id: Annotated[str | None, typer.Argument(help="Show this job and its history.", metavar="[ID]")] = None,
    server: Server = None,
    state: Annotated[list[str] | None, typer.Option(help="Only this state, or to_print; may be repeated.")] = None,
    search: Annotated[
        str, typer.Option(help="Only names and orders that hold this text, or ids that start with it.")
    ] = "",
    limit: Annotated[int, typer.Option(min=1, help="The most jobs to list.")] = 50,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's JSON.")] = False,
) -> None:
    """List a server's jobs, newest first."""
    with Client(server, as_flags=not as_json) as client:
        found = [client.job(job_id)] if job_id else list(client.jobs(states=state or (), search=search, limit=limit))
        events = client.events(job_id) if job_id else []
    if as_json:
        return say(json.dumps(found[0] | {"events": events} if job_id else found, indent=2))
    table(["id", "state", "progress", "pages", "priority", "submitted", "number", "name"], [_row(job) for job in found])
    for job in found:
        reason = job.get("waiting") or (job["state"] == "done" and (job.get("delivery") or {}).get("reason"))
        reason = reason or (job.get("cut") or {}).get("reason")
        if reason:
            say(f"{job['id']}: {reason}")
    if job_id:
        say("")
        table(["time", "event", ""], [[local_time(event["time"]), _deed(event), event["message"]] for event in events])
        for warning in found[0]["warnings"]:
            say(f"warning: {warning}")


def _deed(event: Json) -> str:
    return f"{event['kind']} by {event['user']}" if event.get("user") else event["kind"]


def _state(job: Json) -> str:
    delivery, cut = job.get("delivery"), job.get("cut")
    cutting = [f"cut {cut['state']}, sheet {cut['sheet']} of {cut['sheets']}"] if cut else []
    if not delivery or job["state"] != "done":
        return ", ".join([job["state"], *cutting])
    words = ["done", delivery["state"]]
    if delivery.get("held"):
        words.append("held")
    if delivery.get("page") and delivery["state"] != "sent":
        words.append(f"page {delivery['page']} of {delivery['pages']}")
    if delivery.get("progress") is not None:
        words.append(f"{delivery['progress']:.0%}")
    return ", ".join(words + cutting)


def _row(job: Json) -> list[str]:
    pages = f"{job['pages']['done']}/{job['pages']['total'] or '?'}"
    return [
        job["id"],
        _state(job),
        f"{job['progress']:.0%}",
        pages,
        str(job["priority"]),
        local_time(job["created"]),
        str(job["number"]),
        job["name"],
    ]


def for_each(ids: list[str], server: str | None, action: Callable[[Client, str], Json | None]) -> None:
    batch = Batch()
    with Client(server, as_flags=True) as client:
        for job_id in ids:
            with batch.item(job_id):
                job = action(client, job_id)
                if job:
                    is_new = not (job["id"].startswith(job_id.lower()) or job_id.lstrip("#") == str(job["number"]))
                    say(f"{job['id'] if is_new else job_id} {_state(job)}")
    batch.end()


def cancel(ids: Ids, server: Server = None) -> None:
    """Stop jobs. They can be retried later."""
    for_each(ids, server, Client.cancel)


def hold(
    ids: Ids,
    server: Server = None,
    piece: Annotated[int | None, typer.Option(min=1, help="Of a collected job: only one copy of this piece.")] = None,
) -> None:
    """Pause jobs, keeping what is done. Those that wait for a printer are not sent."""
    for_each(ids, server, partial(Client.hold, piece=piece))


def release(ids: Ids, server: Server = None) -> None:
    """Let held jobs go on."""
    for_each(ids, server, Client.release)


def retry(ids: Ids, server: Server = None) -> None:
    """Start failed or cancelled jobs again."""
    for_each(ids, server, Client.retry)


def delete(ids: Ids, server: Server = None) -> None:
    """Remove jobs and all their files."""
    for_each(ids, server, Client.delete)


def priority(
    value: Annotated[int, typer.Argument(min=0, max=9, help="0 goes first, 9 last.")], ids: Ids, server: Server = None
) -> None:
    """Move jobs that are unfinished, or wait for a printer, in the queue."""
    for_each(ids, server, lambda client, job_id: client.set_priority(job_id, value))


def rename(
    kind: Annotated[Literal["printer", "preset", "profile"], typer.Argument(help="profile is any stored file.")],
    name: str,
    new_name: str,
    server: Server = None,
) -> None:
    """Rename a printer, a preset or a stored file. Whatever names it on the server follows."""
    with Client(server, as_flags=True) as client:
        client.rename(kind, name, new_name)


def profiles(
    name: Annotated[str | None, typer.Argument(help="Keep FILE under this name.")] = None,
    file: Annotated[Path | None, typer.Argument(exists=True, dir_okay=False)] = None,
    server: Server = None,
) -> None:
    """List the files that a server keeps for tickets to name as stored:NAME, or add one."""
    if name and not file:
        raise TicketError("give the file to keep after its name: rip profiles NAME FILE")
    with Client(server, as_flags=True) as client:
        if name and file:
            client.save_profile(name, file)
        table(
            ["name", "file", "saved"],
            [[row["name"], row["file_name"], local_time(row["saved"])] for row in client.profiles()],
        )
