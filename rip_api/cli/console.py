"""What commands print. Results go to standard output; warnings, errors and progress to standard error."""

import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from rip_workers.base.errors import RipError
from rip_workers.base.messages import as_flag
from rip_workers.base.names import printable
from rip_workers.base.notices import Notice


def say(message: str) -> None:
    print(printable(message), flush=True)


def print_labelled(label: str, message: str) -> None:
    print(f"{label}: {printable(message)}", file=sys.stderr, flush=True)


def warn(notice: Notice) -> None:
    print_labelled("warning", notice.message.worded(as_flag))


def report_error(error: Exception, prefix: str = "") -> None:
    print_labelled(
        "error", prefix + (error.notice.message.worded(as_flag) if isinstance(error, RipError) else str(error))
    )


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def local_time(time: str) -> str:
    return datetime.fromisoformat(time).astimezone().strftime("%Y-%m-%d %H:%M:%S")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(printable(label), total=1)
        yield lambda fraction: bar.update(task, completed=fraction)


class Batch:
    """Runs a command's items so that one bad file does not stop the others. It exits with the first failure's code."""

    def __init__(self) -> None:
        self._code = 0

    @contextmanager
    def item(self, name: str) -> Iterator[None]:
        try:
            yield
        except (RipError, OSError) as error:
            report_error(error, f"{name}: ")
            self._code = self._code or getattr(error, "exit_code", 1)
        except Exception:
            print_labelled(
                "error", f"{name}: a fault in Stochastic RIP; please report it with this:\n{traceback.format_exc()}"
            )
            self._code = self._code or 1

    def end(self) -> None:
        if self._code:
            sys.exit(self._code)
