"""Runs a library on an untrusted file in a child process, under the same limits as Ghostscript.

Work is a function that takes the `Source` first. It is named through a `ChildModule`, so that only the child loads the
library. Its arguments and results are pickled. In the child, `source.warn` and the log reach the job.
"""

import contextlib
import ctypes
import functools
import gc
import inspect
import logging
import os
import resource
import signal
import socket
import sys
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from contextvars import ContextVar
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar, cast

from rip_workers.base import fork_server
from rip_workers.base.debugging import is_verbose, wants_fresh_processes
from rip_workers.base.deferred import load
from rip_workers.base.errors import CrashError, InputError, RipError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import Text, keyed
from rip_workers.raster.geometry import Placing
from rip_workers.raster.request import Colours, Reading
from rip_workers.raster.sizing import timed_out
from rip_workers.raster.source import Source

log = logging.getLogger(__name__)

CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL, signal.SIGTRAP)
_PACKAGE = "rip_workers.raster"
_POLL_SECONDS = 0.2
_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


class _FunctionRef(NamedTuple):
    module: str  # below this package
    function: str


class ChildModule:
    """A proxy for a module that only a child may load. Import the real module for the type checker."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, function: str) -> _FunctionRef:
        if function.startswith("__"):
            raise AttributeError(function)
        return _FunctionRef(self._name, function)


class _Work(NamedTuple):
    ref: _FunctionRef
    arguments: tuple[Any, ...]
    named: dict[str, Any]
    source: tuple[Path, Reading, Colours, Placing, Limits, Path]  # the first fields of a Source
    samples: float | None
    folder: str  # the caller's working folder
    is_verbose: bool


class _Child(NamedTuple):
    forked: fork_server.Forked
    channel: Connection
    cleanup: contextlib.ExitStack  # closing it kills the child


_idle: ContextVar[list[_Child] | None] = ContextVar("idle", default=None)


@contextlib.contextmanager
def one_job() -> Iterator[None]:
    """Within this block, a child that has finished a `call` on a PDF is reused for the next call, to save a fork.

    A malicious file may have compromised its child, so all calls in the block must be for one job. Another thread
    shares the children only if it runs in a copy of this context.
    """
    idle: list[_Child] = []
    token = _idle.set(idle)
    try:
        yield
    finally:
        _idle.reset(token)
        for child in idle:
            child.cleanup.close()


def call(
    source: Source,
    what: Text,
    function: Callable[Concatenate[Source, _Params], _Result],
    *arguments: _Params.args,
    **named: _Params.kwargs,
) -> _Result:
    """Returns the result of a confined function. `what` names the work in errors, such as "reading the PDF"."""
    ref = cast(_FunctionRef, function)
    child = _child_for(ref)
    with child.cleanup:
        _send(child, source, ref, arguments, named)
        (result,) = _results(child, source, what)
        idle = _idle.get()
        # Only PDF children are reused: other work leaves fonts or pixels in memory.
        if idle is not None and ref.module.startswith("pdf.") and not wants_fresh_processes():
            idle.append(child._replace(cleanup=child.cleanup.pop_all()))
    return result


@contextlib.contextmanager
def started(source: Source, what: Text, function: Callable[..., Any], *arguments: Any) -> Iterator[Iterator[Any]]:
    """Starts a confined function at once, and yields its result, or each that it generates. Leaving the block kills it.

    The child works ahead until the socket's buffer is full. Each result must come within the time limit.
    """
    ref = cast(_FunctionRef, function)
    child = _child_for(ref)
    with child.cleanup:
        _send(child, source, ref, arguments, {})
        yield _results(child, source, what)


def _child_for(ref: _FunctionRef) -> _Child:
    module, entry = f"{_PACKAGE}.{ref.module}", f"{__name__}:_child_main"
    with contextlib.suppress(IndexError):  # none is idle
        child = (_idle.get() or []).pop()
        if module in child.forked.modules:
            return child
        child.cleanup.close()  # so that the fork server loads the module, and later jobs' children have it too
    with contextlib.ExitStack() as cleanup:
        forked = cleanup.enter_context(
            fork_server.spawned(entry) if wants_fresh_processes() else fork_server.forked(module, entry)
        )
        return _Child(forked, cleanup.enter_context(Connection(forked.channel.detach())), cleanup.pop_all())


def _send(child: _Child, source: Source, ref: _FunctionRef, arguments: tuple[Any, ...], named: dict[str, Any]) -> None:
    log.debug("running %s.%s on %s in a confined child", *ref, source.path)
    fields = source.path.absolute(), source.reading, source.colours, source.placing, source.limits
    work = _Work(ref, arguments, named, (*fields, source.scratch.absolute()), source.samples, os.getcwd(), is_verbose())
    with contextlib.suppress(ConnectionError):  # the child has died, which the next read reports
        child.channel.send(work)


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
            raise _exit_error(child.forked.exit_status(), what) from None
        if kind == "warning":
            source.warn(value)
        elif kind == "log":
            log.debug("%s", value)
        elif kind == "result":
            yield value
            deadline = time.monotonic() + source.limits.max_seconds
        elif kind == "error":
            raise _as_user_error(value, what)
        else:
            return


def _as_user_error(error: BaseException, what: Text) -> BaseException:
    if isinstance(error, MemoryError):
        return InputError(
            what + keyed(" needs more memory than the limit; simplify the file, or raise {RIP_MAX_MEMORY}")
        )
    if isinstance(error, RecursionError):
        return InputError(what + " failed, since its parts are nested too deeply; flatten it and export it again")
    return error


def _exit_error(code: int, what: Text) -> RipError:
    if -code in CRASH_SIGNALS or code > 0:
        how = signal.Signals(-code).name if code < 0 else f"status {code}"
        return InputError(
            what + keyed(" crashed on this file ({}); export it again, or raise {RIP_MAX_MEMORY} if it is large", how)
        )
    return CrashError(what + f" was killed by signal {-code}; check that the machine has enough memory")


def _child_main(end: socket.socket) -> None:
    """The child's main loop: runs each call that arrives on the channel, until one fails."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # die with the fork server
    channel = Connection(end.detach())
    try:
        while True:
            _do_next(channel)
    except (RipError, OSError, MemoryError, RecursionError) as error:
        channel.send(("error", error.with_traceback(None)))
    except Exception:
        channel.send(("error", RuntimeError(traceback.format_exc())))


class _LogToParent(logging.Handler):
    def __init__(self, channel: Connection) -> None:
        super().__init__()
        self._channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        self._channel.send(("log", record.getMessage()))


def _do_next(channel: Connection) -> None:
    work: _Work = channel.recv()
    os.chdir(work.folder)  # a ticket may hold relative paths
    if work.is_verbose:
        logging.basicConfig(handlers=[_LogToParent(channel)], force=True)
        logging.getLogger("rip_workers").setLevel(logging.DEBUG)
    function = load(_PACKAGE, ":".join(work.ref))
    source = Source(*work.source, lambda notice: channel.send(("warning", notice)), samples=work.samples)
    _limit_memory(source.limits.max_memory)
    result = function(source, *work.arguments, **work.named)
    for value in result if inspect.isgenerator(result) else [result]:
        channel.send(("result", value))
    channel.send(("end", None))


@functools.cache  # set once, so that a reused child gets no extra memory
def _limit_memory(memory: int) -> None:
    """Lets this process grow by `memory` bytes of address space beyond what Python and its libraries take already."""
    gc.freeze()
    gc.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(OSError, ValueError):  # only Linux has the file, and a lower limit may be in force
        most = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + memory
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
