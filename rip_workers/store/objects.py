"""The interface of the object store, which every back end implements."""

from collections.abc import Generator, Hashable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from rip_workers.base.errors import RipError, ServiceError

CHUNK_BYTES = 2**20


class MissingObject(RipError):
    """The store is reachable, but has no such object."""


class StoreFull(ServiceError):
    """The store has no room."""


class Readable(Protocol):
    def read(self, size: int = -1, /) -> bytes: ...


class Listed(NamedTuple):
    key: str
    modified: float


class ObjectStore(Hashable, Protocol):
    """Keeps the inputs, bands and results of jobs as objects under keys.

    Keys are made by the product, never from users' text. An object appears whole or not at all. Every method raises
    ServiceError while the store cannot be used.
    """

    def prepare(self) -> None:
        """Creates the bucket or folder if needed, and checks that it can be reached."""

    def put(self, key: str, data: bytes) -> None: ...

    def put_stream(self, key: str, stream: Readable) -> None: ...

    def put_file(self, key: str, path: Path) -> None:
        """Stores a file's content. The store may take the file over, so do not write to it again."""

    def get(self, key: str) -> bytes: ...

    def chunks(self, key: str, start: int = 0, length: int | None = None) -> Generator[bytes, None, None]: ...

    def fetch(self, key: str, path: Path) -> None:
        """Puts the object at `path`. Only read that file, as it may be a link to the stored one."""

    def list(self, prefix: str) -> Iterator[Listed]:
        """Yields every object below a prefix that ends in a slash, with the keys of one folder together."""

    def delete(self, keys: Iterable[str]) -> None:
        """Deletes these objects. A key that is already gone is no error."""

    def abandon_uploads(self, *, before: float) -> None:
        """Deletes unfinished uploads begun before `before` that `list` does not show. Killed processes leave them."""
