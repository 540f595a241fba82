"""A small process that forks a fresh child for each piece of risky work.

Starting Python and loading a PDF library takes longer than printing a label, and the caller has threads, so it cannot
safely fork. The fork server has one thread and keeps its modules loaded, so a child is ready in milliseconds and shares
nothing with earlier ones. When the caller exits or is killed, the fork server and its children are killed too.

This file runs as the fork server too, so it imports only the standard library.
"""

import contextlib
import gc
import importlib
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

_KEPT_VARIABLES = ("PATH", "HOME", "LANG", "LC_", "TMPDIR", "XDG_", "FONTCONFIG_", "LD_LIBRARY_PATH", "PYTHON", "VIPS_")
_LOW_OVERHEAD_VARIABLES = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2", "PYDANTIC_DISABLE_PLUGINS": "__all__"}
_REQUEST_BYTES = 256
_lock = threading.Lock()
_running: list[tuple[Callable[[], int | None], socket.socket]] = []  # the server's poll function and control socket
_loaded: set[str] = set()  # the modules that the running fork server was asked for


class Forked(NamedTuple):
    channel: socket.socket  # to the child
    exit_status: Callable[[], int]  # waits for the child's end
    modules: frozenset[str]  # those that are already imported in the child


def start_as_copy(*modules: str) -> None:
    """Starts the fork server as a copy of this process, and has it load these modules meanwhile.

    That saves loading again what is loaded here. It is only for a command that has no threads yet and whose only
    secrets are its user's own.
    """
    near, far = socket.socketpair()
    process = os.fork()
    if process == 0:
        try:
            os.setsid()
            devnull = os.open(os.devnull, os.O_WRONLY)
            for handle, target in ((far.fileno(), 0), (devnull, 1), (devnull, 2)):
                os.dup2(handle, target)
            os.closerange(3, os.sysconf("SC_OPEN_MAX"))
            _ForkServer().serve()
        finally:
            os._exit(1)
    far.close()
    _running.append((lambda: os.waitpid(process, os.WNOHANG)[0] or None, near))
    for module in modules:
        _request(module, [])


@contextlib.contextmanager
def forked(module: str, entry: str) -> Iterator[Forked]:
    """Yields a child that has loaded `module` and runs `entry`, written `module:function`, on its end of the channel.

    Leaving the block kills it.
    """
    (channel, far_channel), (status, far_status) = socket.socketpair(), socket.socketpair()
    with channel, status:
        with far_channel, far_status, _lock:
            _request(f"{module} {entry}", [far_channel.fileno(), far_status.fileno()])
            modules = frozenset(_loaded)
        yield Forked(channel, lambda: int(status.recv(16) or -signal.SIGKILL), modules)  # no text: the server has died


@contextlib.contextmanager
def spawned(entry: str) -> Iterator[Forked]:
    """Yields a child as `forked` does, but in a new Python with no fork server. Its standard error is not hidden."""
    channel, far_channel = socket.socketpair()
    with channel:
        with far_channel:
            process = _start_python(entry, far_channel, errors=None)
        with process:
            try:
                yield Forked(channel, process.wait, frozenset())
            finally:
                process.kill()


def _start_python(entry: str, channel: socket.socket, *, errors: int | None) -> subprocess.Popen[bytes]:
    """Runs this file in a new Python, which calls `entry` on the channel, or is the fork server if `entry` is empty."""
    # The settings hold passwords, which a child has no use for.
    variables = {name: value for name, value in os.environ.items() if name.startswith(_KEPT_VARIABLES)}
    return subprocess.Popen(
        [sys.executable, "-P", __file__, entry, *map(os.path.abspath, sys.path)],
        stdin=channel.fileno(),
        stdout=subprocess.DEVNULL,
        stderr=errors,
        env=variables | _LOW_OVERHEAD_VARIABLES,
        start_new_session=True,
    )


def _run_entry(entry: str, channel: int) -> None:
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    module, _, function = entry.partition(":")
    getattr(importlib.import_module(module), function)(socket.socket(fileno=channel))


def _request(text: str, handles: list[int]) -> None:
    if _running and _running[0][0]() is not None:
        _running.pop()[1].close()
    if not _running:
        _loaded.clear()
        near, far = socket.socketpair()
        with far:
            process = _start_python("", far, errors=subprocess.DEVNULL)
        _running.append((process.poll, near))
    _loaded.add(text.split()[0])
    with contextlib.suppress(ConnectionError):  # it has just died; the caller finds its channel closed
        socket.send_fds(_running[0][1], [text.encode().ljust(_REQUEST_BYTES)], handles)


def _reset_after_fork() -> None:
    """Lets a forked copy of the caller start a fork server of its own."""
    global _lock
    _lock = threading.Lock()
    while _running:
        _running.pop()[1].close()


os.register_at_fork(after_in_child=_reset_after_fork)


class _ForkServer:
    def __init__(self) -> None:
        self._control = socket.socket(fileno=0)
        self._poll = select.poll()
        self._poll.register(0, select.POLLIN)
        self._children: dict[int, tuple[int, int]] = {}  # (pid, status socket), by a pipe that closes on exit
        self._pids_by_status_socket: dict[int, int] = {}  # only the children that are not yet killed

    def serve(self) -> None:
        gc.disable()  # a collection would write to every page that the children share
        while True:
            handle = self._poll.poll()[0][0]  # one at a time, since dealing with one may close another
            if handle in self._children:
                self._reap(handle)
            elif handle in self._pids_by_status_socket:  # the caller has closed its end
                self._poll.unregister(handle)
                os.kill(self._pids_by_status_socket.pop(handle), signal.SIGKILL)
            else:
                self._take_request()

    def _take_request(self) -> None:
        request, handles, _, _ = socket.recv_fds(self._control, _REQUEST_BYTES, 2)
        if not request:
            os.killpg(0, signal.SIGKILL)
        module, *entry = request.decode().split()
        for name in (module, *(place.partition(":")[0] for place in entry)):
            with contextlib.suppress(Exception):  # the child meets the same error, and reports it
                importlib.import_module(name)
        if entry:
            self._fork(entry[0], *handles)

    def _fork(self, entry: str, channel: int, status: int) -> None:
        ended, alive = os.pipe()
        child = os.fork()
        if child == 0:
            try:
                for handle in (status, ended, *self._children, *(status for _, status in self._children.values())):
                    os.close(handle)
                _run_entry(entry, channel)
                os._exit(0)
            finally:
                os._exit(1)
        os.close(alive)
        os.close(channel)
        self._children[ended], self._pids_by_status_socket[status] = (child, status), child
        for handle in (ended, status):
            self._poll.register(handle, select.POLLIN)

    def _reap(self, ended: int) -> None:
        child, status = self._children.pop(ended)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if self._pids_by_status_socket.pop(status, None):
            self._poll.unregister(status)
            with contextlib.suppress(OSError):
                os.write(status, str(code).encode())
        self._poll.unregister(ended)
        os.close(ended)
        os.close(status)


if __name__ == "__main__":
    sys.path[:] = sys.argv[2:]
    if sys.argv[1]:
        _run_entry(sys.argv[1], os.dup(0))
    else:
        _ForkServer().serve()
