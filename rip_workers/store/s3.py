"""The object store on MinIO or any other S3 server, through plain S3 calls."""

import hashlib
import io
import itertools
import os
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast
from urllib.parse import SplitResult, parse_qs, quote, urlencode, urlsplit
from xml.etree import ElementTree

import certifi
import urllib3
from minio import Minio
from minio.credentials import Credentials
from minio.deleteobjects import DeleteObject
from minio.error import MinioException, S3Error
from minio.signer import sign_v4_s3

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.settings import Settings
from rip_workers.store.keys import AREAS
from rip_workers.store.objects import CHUNK_BYTES, Listed, MissingObject, Readable, StoreFull

_PART_BYTES = 16 * 2**20
_MAX_PARTS = 10_000
_NO_BODY = hashlib.sha256(b"").hexdigest()
_FULL = ("XMinioStorageFull", "XMinioAdminBucketQuotaExceeded", "QuotaExceeded", "InsufficientStorage")
_SLOW_DOWN = ("SlowDown", "SlowDownRead", "SlowDownWrite", "TooManyRequests", "RequestLimitExceeded")
# An unreachable server fails at once. One that reports a temporary error is retried for about 15 seconds.
_RETRIES = urllib3.Retry(
    total=8,
    connect=2,
    read=2,
    other=0,
    allowed_methods=None,
    status_forcelist=(429, 500, 502, 503, 504),
    backoff_factor=0.1,
    backoff_jitter=0.2,
    backoff_max=4,
    raise_on_status=False,
    respect_retry_after_header=False,  # the wait could outlast a lease
)


class _Upload(NamedTuple):
    key: str
    id: str
    started: float | None


class S3Store:
    """An `ObjectStore` in one S3 bucket. Create it after any fork, since it holds open connections."""

    def __init__(self, settings: Settings) -> None:
        address = urlsplit(settings.s3_endpoint or "")
        if address.scheme not in ("http", "https") or not address.netloc or address.path.strip("/"):
            raise TicketError("RIP_S3_ENDPOINT must be a URL with no path, such as http://minio:9000")
        if not (settings.s3_access_key and settings.s3_secret_key):
            raise TicketError("RIP_S3_ENDPOINT needs RIP_S3_ACCESS_KEY and RIP_S3_SECRET_KEY; set both")
        self._bucket, self._host = settings.s3_bucket, address.netloc
        self._credentials = Credentials(
            access_key=settings.s3_access_key, secret_key=settings.s3_secret_key.get_secret_value()
        )
        self._connections = urllib3.PoolManager(
            timeout=urllib3.Timeout(connect=5, read=60),
            retries=_RETRIES,
            maxsize=16,
            ca_certs=os.environ.get("SSL_CERT_FILE") or certifi.where(),
        )
        # The SDK reads Amazon's region from the host's name, or asks the bucket. Other servers need not be asked.
        is_amazon = (address.hostname or "").endswith((".amazonaws.com", ".amazonaws.com.cn"))
        try:
            self._client = Minio(
                endpoint=address.netloc,
                access_key=self._credentials.access_key,
                secret_key=self._credentials.secret_key,
                secure=address.scheme == "https",
                region=settings.s3_region or (None if is_amazon else "us-east-1"),
                http_client=self._connections,
            )
        except ValueError as error:
            raise TicketError(f"{error}; check RIP_S3_ENDPOINT and RIP_S3_REGION") from None

    @contextmanager
    def _translated(self, key: str = "") -> Iterator[None]:
        """Turns an error of the SDK or the network into one of the store's errors."""
        try:
            yield
        except (MinioException, urllib3.exceptions.HTTPError, ElementTree.ParseError) as error:
            code = _code_of(error)
            if code == "NoSuchKey":
                raise MissingObject(f"the store has no object {key}") from None
            if code in _FULL:
                raise StoreFull("the object store is full; delete old jobs or add space") from None
            if code in _SLOW_DOWN:
                raise ServiceError(
                    f"the S3 server {self._host} keeps asking to slow down; wait, or run fewer workers"
                ) from error
            fault = f"refused ({code})" if code else "does not answer"
            raise ServiceError(
                keyed("the S3 server {} {}; check it and {the RIP_S3_ settings}", self._host, fault)
            ) from error

    def prepare(self) -> None:
        with self._translated():
            try:
                if not self._client.bucket_exists(bucket_name=self._bucket):
                    self._client.make_bucket(bucket_name=self._bucket)
            except ValueError as error:
                raise TicketError(f"RIP_S3_BUCKET: {error}") from None
            except MinioException as error:
                # Another process may have made the bucket since the check.
                if _code_of(error) not in ("BucketAlreadyOwnedByYou", "BucketAlreadyExists"):
                    raise

    def _upload(self, key: str, stream: Readable, length: int) -> None:
        with self._translated():
            written = self._client.put_object(
                bucket_name=self._bucket,
                object_name=key,
                data=cast(BinaryIO, stream),
                length=length,
                part_size=max(_PART_BYTES, length // _MAX_PARTS + 1),
                num_parallel_uploads=1,  # more would hold more parts in memory
            )
        # When the parts cannot be joined, S3 may still answer 200. The SDK then returns a result with no ETag.
        if not written.etag:
            try:
                with self._translated(key):
                    self._client.stat_object(bucket_name=self._bucket, object_name=key)
            except MissingObject:
                raise ServiceError(f"the S3 server {self._host} lost an upload; check it, and try again") from None

    def put(self, key: str, data: bytes) -> None:
        self._upload(key, io.BytesIO(data), len(data))

    def put_stream(self, key: str, stream: Readable) -> None:
        self._upload(key, stream, -1)

    def put_file(self, key: str, path: Path) -> None:
        with path.open("rb") as file:
            self._upload(key, file, path.stat().st_size)

    def get(self, key: str) -> bytes:
        return b"".join(self.chunks(key))

    def chunks(self, key: str, start: int = 0, length: int | None = None) -> Generator[bytes, None, None]:
        if length == 0:
            return
        with self._translated(key):
            response = self._client.get_object(
                bucket_name=self._bucket, object_name=key, offset=start, length=length or 0
            )
            try:
                yield from response.stream(CHUNK_BYTES)
            finally:
                response.close()
                response.release_conn()

    def fetch(self, key: str, path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(self.chunks(key))

    def list(self, prefix: str) -> Iterator[Listed]:
        with self._translated():
            for item in self._client.list_objects(bucket_name=self._bucket, prefix=prefix, recursive=True):
                if item.object_name and item.last_modified and not item.is_dir:
                    yield Listed(item.object_name, item.last_modified.timestamp())

    def delete(self, keys: Iterable[str]) -> None:
        remaining = iter(keys)
        while batch := [DeleteObject(key) for key in itertools.islice(remaining, 1000)]:
            with self._translated():
                for fault in self._client.remove_objects(bucket_name=self._bucket, delete_object_list=batch):
                    if fault.code != "NoSuchKey":
                        raise ServiceError(
                            f"the S3 server {self._host} refused a delete ({fault.code}); check its policy"
                        )

    def abandon_uploads(self, *, before: float) -> None:
        with self._translated():
            for upload in self._unfinished_uploads():
                is_old = upload.started is not None and upload.started < before
                if is_old and upload.id and upload.key.startswith(AREAS):
                    self._abandon(upload)

    def _abandon(self, upload: _Upload) -> None:
        """Aborts an upload. It may be gone already, or never have been ours: MinIO lists those of all its buckets."""
        try:
            self._request("DELETE", upload.key, {"uploadId": upload.id})
        except MinioException as error:
            if _code_of(error) != "NoSuchUpload":
                raise

    def _unfinished_uploads(self) -> Iterator[_Upload]:
        """Yields the multipart uploads that were neither completed nor aborted."""
        after: dict[str, str] = {}
        while True:
            try:
                page = ElementTree.fromstring(self._request("GET", "", {"uploads": "", **after}))
            except MinioException as error:
                if _code_of(error) == "NoSuchUpload":  # how rclone reports that there are none
                    return
                raise
            for upload in page.iterfind("{*}Upload"):
                initiated = upload.findtext("{*}Initiated")
                started = datetime.fromisoformat(initiated).timestamp() if initiated else None
                yield _Upload(upload.findtext("{*}Key", ""), upload.findtext("{*}UploadId", ""), started)
            following = {
                "key-marker": page.findtext("{*}NextKeyMarker", ""),
                "upload-id-marker": page.findtext("{*}NextUploadIdMarker", ""),
            }
            if page.findtext("{*}IsTruncated", "").lower() != "true" or following == after:
                return
            after = following

    def _request(self, method: str, key: str, query: dict[str, str]) -> bytes:
        """Sends a signed request with no body, and returns the answer's. An empty `key` means the bucket itself.

        This serves the S3 calls for which the SDK has no public method.
        """
        bucket, region = self._bucket_address()
        url = bucket._replace(
            path=f"{bucket.path}/{quote(key)}" if key else bucket.path or "/",
            query=urlencode(sorted(query.items()), quote_via=quote),
        )
        now = datetime.now(UTC)
        headers = sign_v4_s3(
            method=method,
            url=url,
            region=region,
            headers={"Host": url.netloc, "x-amz-date": f"{now:%Y%m%dT%H%M%SZ}", "x-amz-content-sha256": _NO_BODY},
            credentials=self._credentials,
            content_sha256=_NO_BODY,
            date=now,
        )
        answer = self._connections.urlopen(method, url.geturl(), headers=headers)
        if answer.status not in (200, 204):
            raise MinioException(f"status {answer.status}: {answer.data.decode(errors='replace')}")
        return answer.data

    def _bucket_address(self) -> tuple[SplitResult, str]:
        """Returns the bucket's URL and region, as the SDK works them out.

        It shows them only in a presigned URL, which must name an object.
        """
        url = urlsplit(self._client.get_presigned_url(method="GET", bucket_name=self._bucket, object_name="any"))
        (credential,) = parse_qs(url.query)["X-Amz-Credential"]  # KEY/DATE/REGION/s3/aws4_request
        return url._replace(path=url.path.removesuffix("/any"), query=""), credential.split("/")[-3]


def _code_of(error: Exception) -> str | None:
    """Returns the S3 error code in an exception, or None.

    The SDK parses an error only if it comes as application/xml. Some servers send text/xml, so the text is searched
    too.
    """
    if isinstance(error, S3Error):
        return error.code
    found = re.search(r"<Code>(\w+)</Code>", str(error))
    return found[1] if found else None
