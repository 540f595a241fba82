"""Runs a library on an untrusted file in a child process, under the same limits as Ghostscript.

Work is a function that takes the `Source` first. It is named through a `ChildModule`, so that only the child loads the
library. Its arguments and results are pickled. In the child, `source.warn` and the log reach the job.
"""

import contextlib
import ctypes
import functools
import gc
import importlib
import inspect
import logging
import os
import resource
import signal
import socket
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar, cast

from rip_workers.base import fork_server
from rip_workers.base.debugging import is_verbose, wants_fresh_processes
from rip_workers.base.errors import CrashError, InputError, RipError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import Text, keyed
from rip_workers.raster.geometry import Placing
from rip_workers.raster.request import Colours, Reading
from rip_workers.raster.sizing import timed_out
from rip_workers.raster.source import Source

log = logging.getLogger(__name__)

CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL, signal.SIGTRAP)
FAULT_CODES = ("repaired", "damaged", "in_doubt", "no_second_opinion")  # of notices after which no child is kept
_PACKAGE = "rip_workers.raster"
_POLL_SECONDS = 0.2
_END_SECONDS = 0.05  # from a generator's last result to its end
# A child goes on to another job only after small files, and only so often, so that what they leave in it stays bounded.
_SMALL_FILE_BYTES, _MOST_JOBS, _MOST_GROWTH_BYTES = 2**20, 200, 2**26
_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


class _FunctionRef(NamedTuple):
    module: str  # below this package, unless it is named in full
    function: str

    @property
    def full_name(self) -> str:
        return self.module if self.module.startswith("rip_workers.") else f"{_PACKAGE}.{self.module}"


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
    is_background: bool  # whether Ghostscript is to have priority over it


class _Child(NamedTuple):
    forked: fork_server.Forked
    channel: Connection
    cleanup: contextlib.ExitStack  # closing it kills the child
    limits: Limits
    earlier_jobs: int = 0
    is_spoilt: bool = False  # it has seen what no later job may share a process with


_idle: ContextVar[list[_Child] | None] = ContextVar("idle", default=None)


class ChildPool:
    """The idle child that a worker keeps for its next job, since a new one takes longer than checking a label does."""

    def __init__(self) -> None:
        self.is_open = False
        self._idle: list[_Child] = []

    def take(self) -> _Child | None:
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        return None

    def put_back(self, child: _Child) -> None:
        if self.is_open and not (self._idle or child.is_spoilt) and child.earlier_jobs < _MOST_JOBS:
            self._idle.append(child._replace(earlier_jobs=child.earlier_jobs + 1))
        else:
            child.cleanup.close()

    def clear(self) -> None:
        child = self.take()
        if child:
            child.cleanup.close()


CHILDREN = ChildPool()


@contextlib.contextmanager
def one_job() -> Iterator[None]:
    """Within this block, a child that has finished a `call` on a PDF is reused for the next call, to save a fork.

    All calls in the block must be for one job. Another thread shares the children only if it runs in a copy of this
    context. If CHILDREN is open, a child goes on to the next job, unless this one was large, had a password or a fault
    in its file, or called `end_children`.
    """
    idle: list[_Child] = []
    token = _idle.set(idle)
    try:
        yield
        while idle:
            CHILDREN.put_back(idle.pop())
    finally:
        end_children()
        _idle.reset(token)


def end_children() -> None:
    """Kills the idle children of the job, as is due when it fails or its file has a fault."""
    idle = _idle.get()
    while idle:
        idle.pop().cleanup.close()


def call(
    source: Source,
    what: Text,
    function: Callable[Concatenate[Source, _Params], _Result],
    *arguments: _Params.args,
    **named: _Params.kwargs,
) -> _Result:
    """Returns the result of a confined function. `what` names the work in errors, such as "reading the PDF"."""
    ref = cast(_FunctionRef, function)
    child = _child_for(ref, source)
    with child.cleanup:
        _send(child, source, ref, arguments, named, is_background=False)
        replies = _Replies(child, source, what)
        (result,) = replies
        _keep(child, ref, replies)
    return result


@contextlib.contextmanager
def started(source: Source, what: Text, function: Callable[..., Any], *arguments: Any) -> Iterator[Iterator[Any]]:
    """Starts a confined function at once, and yields its result, or each that it generates. Leaving the block kills it.

    The child works ahead until the socket's buffer is full. Each result must come within the time limit.
    """
    ref = cast(_FunctionRef, function)
    child = _child_for(ref, source)
    with child.cleanup:
        may_go_on = CHILDREN.is_open and not child.is_spoilt  # a lower priority would be for good
        _send(child, source, ref, arguments, {}, is_background=ref.module.startswith("pdf.") and not may_go_on)
        replies = _Replies(child, source, what)
        yield iter(replies)
        if may_go_on and replies.reach_end():
            _keep(child, ref, replies)


def _keep(child: _Child, ref: _FunctionRef, replies: "_Replies") -> None:
    """Makes a child idle after its work. Only PDF children are reused: other work leaves fonts or pixels in memory."""
    idle = _idle.get()
    if idle is not None and ref.module.startswith("pdf.") and not wants_fresh_processes():
        idle.append(child._replace(cleanup=child.cleanup.pop_all(), is_spoilt=child.is_spoilt or not replies.is_clean))


def _child_for(ref: _FunctionRef, source: Source) -> _Child:
    module, entry = ref.full_name, f"{__name__}:_child_main"
    idle, child = _idle.get(), None
    may_share = idle is not None and ref.module.startswith("pdf.") and _is_harmless(source)
    with contextlib.suppress(IndexError):  # none is idle
        child = (idle or []).pop()
    child = child or (CHILDREN.take() if may_share else None)
    if child:
        is_fit = not child.earlier_jobs or (may_share and child.limits == source.limits and not child.channel.poll())
        if is_fit and module in child.forked.modules:
            return child._replace(is_spoilt=child.is_spoilt or not may_share)
        child.cleanup.close()  # a new one has the fork server load the module, so later jobs' children have it too
    with contextlib.ExitStack() as cleanup:
        forked = cleanup.enter_context(
            fork_server.spawned(entry) if wants_fresh_processes() else fork_server.forked(module, entry)
        )
        channel = cleanup.enter_context(Connection(forked.channel.detach()))
        return _Child(forked, channel, cleanup.pop_all(), source.limits, is_spoilt=not may_share)


def _is_harmless(source: Source) -> bool:
    """Whether work on this file may share a child with other jobs."""
    return CHILDREN.is_open and not source.reading.password and source.path.stat().st_size <= _SMALL_FILE_BYTES


def _send(
    child: _Child,
    source: Source,
    ref: _FunctionRef,
    arguments: tuple[Any, ...],
    named: dict[str, Any],
    *,
    is_background: bool,
) -> None:
    log.debug("running %s.%s on %s in a confined child", *ref, source.path)
    fields = source.path.absolute(), source.reading, source.colours, source.placing, source.limits
    settings = source.samples, os.getcwd(), is_verbose(), is_background
    with contextlib.suppress(ConnectionError):  # the child has died, which the next read reports
        child.channel.send(_Work(ref, arguments, named, (*fields, source.scratch.absolute()), *settings))


class _Replies:
    """Yields the results of a child's work, and passes its warnings and its log on."""

    def __init__(self, child: _Child, source: Source, what: Text) -> None:
        self._child, self._source, self._what = child, source, what
        self._has_ended = False
        self.is_clean = True  # the file had no fault, and the child has not grown much

    def __iter__(self) -> Iterator[Any]:
        source, channel = self._source, self._child.channel
        deadline = time.monotonic() + source.limits.max_seconds
        while not self._has_ended:
            source.check()
            if time.monotonic() > deadline:
                raise timed_out(source.limits)
            if channel.poll(_POLL_SECONDS):
                for result in self._receive():
                    yield result
                    deadline = time.monotonic() + source.limits.max_seconds

    def reach_end(self) -> bool:
        """Returns whether the work ends, at once and with no further result."""
        with contextlib.suppress(Exception):  # nobody asked for what failed
            if not self._has_ended and self._child.channel.poll(_END_SECONDS):
                self._receive()
        return self._has_ended

    def _receive(self) -> list[Any]:
        """Takes one message, and returns the result in it, if any."""
        try:
            kind, value = self._child.channel.recv()
        except (EOFError, OSError):
            kind, value = "error", _exit_error(self._child.forked.exit_status(), self._what)
            if self._child.earlier_jobs:  # the step is tried again, in a new child
                value = CrashError(self._what + " crashed in a process that had read other files before")
        if kind == "warning":
            self.is_clean &= value.code not in FAULT_CODES
            self._source.warn(value)
        elif kind == "log":
            log.debug("%s", value)
        elif kind == "error":
            raise _as_user_error(value, self._what)
        elif kind == "end":
            self._has_ended, self.is_clean = True, self.is_clean and value < _MOST_GROWTH_BYTES
        return [value] if kind == "result" else []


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
    function = getattr(importlib.import_module(work.ref.full_name), work.ref.function)
    source = Source(*work.source, lambda notice: channel.send(("warning", notice)), samples=work.samples)
    size_at_first = _limit_memory(source.limits.max_memory)
    if work.is_background:
        os.nice(5)
    result = function(source, *work.arguments, **work.named)
    for value in result if inspect.isgenerator(result) else [result]:
        channel.send(("result", value))
    channel.send(("end", _address_space() - size_at_first))


@functools.cache  # set once, so that a reused child gets no extra memory
def _limit_memory(memory: int) -> int:
    """Lets this process grow by `memory` bytes beyond what Python and its libraries take already, and returns that."""
    gc.freeze()
    gc.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    size = _address_space()
    if size:
        with contextlib.suppress(OSError, ValueError):  # a lower limit may be in force
            resource.setrlimit(resource.RLIMIT_AS, (size + memory, size + memory))
    return size


def _address_space() -> int:
    """Returns the bytes of this process's address space, or 0 if the system is not Linux."""
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    return 0
