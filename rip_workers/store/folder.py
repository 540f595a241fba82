"""The object store as a folder."""

import errno
import io
import os
import shutil
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.base.errors import ServiceError
from rip_workers.base.files import atomic_write, flush
from rip_workers.base.messages import keyed
from rip_workers.base.scratch import require_room
from rip_workers.store import keys
from rip_workers.store.objects import CHUNK_BYTES, Listed, MissingObject, Readable, StoreFull

_DATABASE_RESERVE = 5 * 10**6  # bytes that bands leave free, so that SQLite can still record a full disk


class FolderStore:
    def __init__(self, root: Path) -> None:
        self._root = root

    @contextmanager
    def _translated(self, reading: str | None = None) -> Iterator[None]:
        """Turns an OSError into one of the store's errors. `reading` is the key that is being read, if any."""
        try:
            yield
        except OSError as error:
            if reading and error.errno == errno.ENOENT and self._root.is_dir():
                raise MissingObject(f"the store has no object {reading}") from None
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise StoreFull("the disk of the store is full; delete old jobs or add space") from None
            raise ServiceError(
                keyed("the store's folder cannot be used ({}); check {RIP_DATA_DIR}", error.strerror)
            ) from error

    def prepare(self) -> None:
        with self._translated():
            for area in keys.AREAS:
                (self._root / area).mkdir(exist_ok=True)

    def _write_atomically(self, key: str, make: Callable[[Path], object]) -> None:
        """Stores an object whole or not at all. `make` writes its content to the path that it is given."""
        path = self._root / key
        # Bands need not survive a power cut: they carry a checksum, and a job that lost one starts again.
        durable = not key.startswith(keys.WORK)
        with self._translated():
            try:
                with atomic_write(path, durable=durable) as draft:
                    self._create(draft)
                    make(draft)
                if durable:
                    flush(path.parent.parent)  # the job's folder may be new
            except BaseException:
                _remove_if_empty(path.parent)
                raise

    def _create(self, path: Path) -> None:
        self._root.stat()  # a disk that is not mounted must not be replaced by an empty folder
        while True:
            with suppress(FileNotFoundError, FileExistsError):  # a delete removes a folder that it leaves empty
                path.parent.mkdir(parents=True, exist_ok=True)
                return path.touch()

    def put(self, key: str, data: bytes) -> None:
        with self._translated():
            require_room(self._root, len(data) + _DATABASE_RESERVE)
        self.put_stream(key, io.BytesIO(data))

    def put_stream(self, key: str, stream: Readable) -> None:
        def copy(path: Path) -> None:
            with path.open("wb") as file:
                shutil.copyfileobj(stream, file, CHUNK_BYTES)

        self._write_atomically(key, copy)

    def put_file(self, key: str, path: Path) -> None:
        self._write_atomically(key, lambda draft: shutil.move(path, draft))

    def get(self, key: str) -> bytes:
        with self._translated(key):
            return (self._root / key).read_bytes()

    def chunks(self, key: str, start: int = 0, length: int | None = None) -> Generator[bytes, None, None]:
        with self._translated(key), (self._root / key).open("rb") as file:
            file.seek(start)
            left = os.fstat(file.fileno()).st_size - start if length is None else length
            while left > 0 and (chunk := file.read(min(CHUNK_BYTES, left))):
                left -= len(chunk)
                yield chunk

    def fetch(self, key: str, path: Path) -> None:
        with self._translated(key):
            try:
                os.link(self._root / key, path)
            except OSError:
                shutil.copyfile(self._root / key, path)

    def list(self, prefix: str) -> Iterator[Listed]:
        with self._translated():
            self._root.stat()
            for folder, _, names in os.walk(self._root / prefix):
                for path in (Path(folder, name) for name in names):
                    with suppress(FileNotFoundError):
                        yield Listed(path.relative_to(self._root).as_posix(), path.stat().st_mtime)

    def delete(self, keys: Iterable[str]) -> None:
        with self._translated():
            for key in keys:
                path = self._root / key
                path.unlink(missing_ok=True)
                _remove_if_empty(path.parent)

    def abandon_uploads(self, *, before: float) -> None:
        """Does nothing, since `list` shows a half-written file like any other."""


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
