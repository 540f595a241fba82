"""One contract for both back ends."""

import io
import time

import numpy as np
import pytest

from rip_api.network import free_port
from rip_workers.base.errors import ServiceError
from rip_workers.store.backends import open_store
from rip_workers.store.objects import MissingObject
from tests.support.cluster import settings_from


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    bucket = request.getfixturevalue("s3_server").new_bucket() if request.param == "s3" else {}
    store = open_store(settings_from({"RIP_DATA_DIR": tmp_path, **bucket}))
    store.prepare()
    store.prepare()
    return store


@pytest.mark.parametrize("size", [0, 1, 17 * 2**20])
def test_what_goes_in_comes_out(store, tmp_path, size):
    data = np.random.default_rng(0).bytes(size)
    (tmp_path / "in").write_bytes(data)
    store.put("work/a/bytes", data)
    store.put_stream("inputs/a/stream", io.BytesIO(data))
    store.put_file("results/a/file", tmp_path / "in")
    store.fetch("results/a/file", tmp_path / "out")
    assert (
        store.get("work/a/bytes")
        == b"".join(store.chunks("inputs/a/stream"))
        == (tmp_path / "out").read_bytes()
        == data
    )


def test_ranges(store):
    store.put("work/a/digits", b"0123456789")
    spans = ((0, 3), (4, 2), (7, None), (5, 0))
    assert [b"".join(store.chunks("work/a/digits", *span)) for span in spans] == [b"012", b"45", b"789", b""]


def test_listing_and_deleting(store):
    for key in ("work/a/1", "work/a/2", "work/ab/1"):
        store.put(key, b"x")
    assert sorted(item.key for item in store.list("work/a/")) == ["work/a/1", "work/a/2"]
    store.delete(["work/a/1", "work/a/2", "work/never/1"])
    (left,) = store.list("work/")
    assert left.key == "work/ab/1" and abs(left.modified - time.time()) < 600
    assert not list(store.list("work/a/"))


def test_a_missing_object_is_told_from_an_outage(store, tmp_path):
    for read in (store.get, lambda key: list(store.chunks(key)), lambda key: store.fetch(key, tmp_path / "copy")):
        with pytest.raises(MissingObject):
            read("work/a/absent")


def test_a_broken_upload_leaves_nothing(store):
    class BreaksOff:
        left = 17 * 2**20

        def read(self, size):
            if self.left <= 0:
                raise EOFError
            self.left -= size
            return bytes(size)

    with pytest.raises(EOFError):
        store.put_stream("inputs/a/file", BreaksOff())
    assert not list(store.list("inputs/"))


def test_a_folder_that_has_gone_is_an_outage(tmp_path):
    store = open_store(settings_from({"RIP_DATA_DIR": tmp_path}))
    (tmp_path / "objects").rename(tmp_path / "unmounted")
    for use in (lambda: store.get("work/a/1"), lambda: store.put("work/a/1", b""), lambda: list(store.list("work/"))):
        with pytest.raises(ServiceError):
            use()


@pytest.mark.parametrize("wrong", ["RIP_S3_SECRET_KEY", "RIP_S3_ENDPOINT"])
def test_wrong_s3_settings_are_named(s3_server, wrong):
    store = open_store(settings_from(s3_server.new_bucket() | {wrong: f"http://127.0.0.1:{free_port()}"}))
    with pytest.raises(ServiceError, match="RIP_S3_"):
        store.prepare()
