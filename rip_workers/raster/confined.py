"""Running a library on a stranger's file in a process of its own, under the limits that Ghostscript has.

Work is a function that takes the `Source` first, named as `module:function` below this package, so that only the child
loads the library. Its arguments and results are pickled. In the child, `source.warn` reaches the job.
"""

import contextlib
import ctypes
import functools
import gc
import inspect
import os
import resource
import signal
import socket
import sys
import time
import traceback
from collections.abc import Generator, Iterator
from contextvars import ContextVar
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from rip_workers.base import nursery
from rip_workers.base.deferred import load
from rip_workers.base.errors import CrashError, InputError, RipError
from rip_workers.base.messages import Text
from rip_workers.raster.sizing import timed_out
from rip_workers.raster.source import Source

OWN_FAULTS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL, signal.SIGTRAP)
_PACKAGE = "rip_workers.raster"
_POLL_SECONDS = 0.2


class _Child(NamedTuple):
    forked: nursery.Forked
    channel: Connection
    life: contextlib.ExitStack  # closing it kills the child


_idle: ContextVar[list[_Child] | None] = ContextVar("idle", default=None)


@contextlib.contextmanager
def one_job() -> Iterator[None]:
    """Within this block, a child that has finished a `call` on a PDF takes the next work, to save a fork.

    A file may have taken its child over, so all that work must be for one job. Another thread takes part only if it
    runs in a copy of this context.
    """
    idle: list[_Child] = []
    token = _idle.set(idle)
    try:
        yield
    finally:
        _idle.reset(token)
        for child in idle:
            child.life.close()


def call(source: Source, what: Text, place: str, *arguments: Any) -> Any:
    """Returns the result of a confined function. `what` names the work in errors, such as "reading the PDF"."""
    child = _child_for(place)
    with child.life:
        _send(child, source, place, arguments)
        (result,) = _results(child, source, what)
        if (idle := _idle.get()) is not None and place.startswith("pdf."):  # other work leaves fonts or pixels behind
            idle.append(child._replace(life=child.life.pop_all()))
    return result


@contextlib.contextmanager
def started(source: Source, what: Text, place: str, *arguments: Any) -> Iterator[Iterator[Any]]:
    """Starts a confined generator function at once, and yields its results. Leaving the block kills it.

    The child works ahead as far as the socket between them holds. Each result must come within the time limit.
    """
    child = _child_for(place)
    with child.life:
        _send(child, source, place, arguments)
        yield _results(child, source, what)


def _child_for(place: str) -> _Child:
    module = f"{_PACKAGE}.{place.partition(':')[0]}"
    with contextlib.suppress(IndexError):  # none is idle
        if module in (child := (_idle.get() or []).pop()).forked.modules:
            return child
        child.life.close()  # the nursery is to load the module, for the children of later jobs too
    with contextlib.ExitStack() as life:
        forked = life.enter_context(nursery.forked(module, f"{__name__}:_work"))
        return _Child(forked, life.enter_context(Connection(forked.channel.detach())), life.pop_all())


def _send(child: _Child, source: Source, place: str, arguments: tuple[Any, ...]) -> None:
    path, scratch = source.path.absolute(), source.scratch.absolute()
    more = {"crops": source.crops, "fineness": source.fineness}
    with contextlib.suppress(ConnectionError):  # it has died, as reading will show
        child.channel.send((place, arguments, path, source.ticket, source.limits, scratch, more, os.getcwd()))


def _results(child: _Child, source: Source, what: Text) -> Generator[Any, None, None]:
    channel, deadline = child.channel, time.monotonic() + source.limits.max_seconds
    while True:
        source.check()
        if time.monotonic() > deadline:
            raise timed_out(source.limits)
        if not channel.poll(_POLL_SECONDS):
            continue
        try:
            kind, value = channel.recv()
        except (EOFError, OSError):
            raise _death(child.forked.status.recv(16), what) from None
        if kind == "warning":
            source.warn(value)
        elif kind == "result":
            yield value
            deadline = time.monotonic() + source.limits.max_seconds
        elif kind == "error":
            raise _explained(value, what)
        else:
            return


def _explained(error: BaseException, what: Text) -> BaseException:
    if isinstance(error, MemoryError):
        return InputError(what + " needs more memory than the limit; simplify the file, or raise RIP_MAX_MEMORY")
    if isinstance(error, RecursionError):
        return InputError(what + " failed, since its parts are nested too deeply; flatten it and export it again")
    return error


def _death(status: bytes, what: Text) -> RipError:
    code = int(status or -signal.SIGKILL)
    if -code in OWN_FAULTS or code > 0:
        how = signal.Signals(-code).name if code < 0 else f"status {code}"
        return InputError(
            what + f" crashed on this file ({how}); export it again, or raise RIP_MAX_MEMORY if it is large"
        )
    return CrashError(what + f" was killed by signal {-code}; check that the machine has enough memory")


def _work(end: socket.socket) -> None:
    """Runs in the child: does each piece of work that the channel brings, until one fails."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # die with the nursery
    channel = Connection(end.detach())
    try:
        while True:
            _do_next(channel)
    except (RipError, OSError, MemoryError, RecursionError) as error:
        channel.send(("error", error.with_traceback(None)))
    except Exception:
        channel.send(("error", RuntimeError(traceback.format_exc())))


def _do_next(channel: Connection) -> None:
    place, arguments, path, ticket, limits, scratch, more, folder = channel.recv()
    os.chdir(folder)  # a ticket may name its files from there
    function = load(_PACKAGE, place)
    _limit(limits.max_memory)
    source = Source(path, ticket, limits, scratch, lambda message: channel.send(("warning", message)), **more)
    result = function(source, *arguments)
    for value in result if inspect.isgenerator(result) else [result]:
        channel.send(("result", value))
    channel.send(("end", None))


@functools.cache  # further work gets no further memory
def _limit(memory: int) -> None:
    """Lets this process grow by `memory` bytes of address space beyond what Python and its libraries take already."""
    gc.freeze()
    gc.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(OSError, ValueError):  # only Linux has the file, and a lower limit may be in force
        most = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + memory
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
