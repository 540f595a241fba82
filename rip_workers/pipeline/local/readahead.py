"""Rasterizing in a thread of its own, a bounded way ahead of the screening."""

import contextvars
import threading
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing

from rip_workers.pipeline.job import Band


class ReadAhead:
    """Reads bands from `source` in a thread that starts at once. Closing it waits until the source is closed too."""

    def __init__(self, source: Generator[Band, None, None], *, most_bytes: int) -> None:
        self._waiting: deque[Band] = deque()
        self._room = most_bytes
        self._changed = threading.Condition()
        self._ended = self._closed = False
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=contextvars.copy_context().run, args=(self._read, source), daemon=True)
        self._thread.start()

    def _read(self, source: Generator[Band, None, None]) -> None:
        try:
            with closing(source):
                for band in source:
                    with self._changed:
                        self._waiting.append(band)
                        self._room -= band.contone.nbytes
                        self._changed.notify_all()
                        self._changed.wait_for(lambda: self._room > 0 or self._closed)
                        if self._closed:
                            return
        except BaseException as error:
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def __iter__(self) -> Iterator[Band]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._ended)
                if self._error:
                    raise self._error
                if not self._waiting:
                    return
                band = self._waiting.popleft()
                self._room += band.contone.nbytes
                self._changed.notify_all()
            yield band

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join()
