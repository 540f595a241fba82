import io

import numpy as np
import pytest
from PIL import Image

from rip_workers.proof import tiles
from tests.support.artwork import write_image
from tests.support.readers import read_grey


@pytest.fixture
def api(make_queue):
    with make_queue().api() as api:
        yield api


def tile_of(api, job_id, plate, *place):
    answer = api.http.get(f"/view/{job_id}/tiles/{plate}/{'/'.join(map(str, place))}").raise_for_status()
    return np.asarray(Image.open(io.BytesIO(answer.content)).convert("L"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"bits": 2, "compression": "lzw", "polarity": "negative"},
        {"bits": 4, "compression": "deflate"},
        {"bits": 8, "compression": "none"},
        {"compression": "g4", "polarity": "negative"},
        {"compression": "g4", "single_strip": True},
        {"format": "bmp", "polarity": "negative"},
        {"format": "bmp", "bits": 2, "file_bits": 4, "polarity": "negative"},
    ],
    ids=str,
)
def test_tiles_show_the_real_plate(api, tmp_path, values):
    grey = np.add.outer(np.arange(531), np.arange(2901)) % 256
    grey[200:300], grey[400:420] = 255, 0
    job_id = api.submit(write_image(tmp_path / "a.png", grey), **values)
    api.work()
    path, *others = api.client.download(job_id, tmp_path / "out")
    plate = read_grey(path)
    assert len(others) == 2, "the viewer's own files are not among the results"
    assert np.array_equal(tile_of(api, job_id, path.name, 0, 1, 1), plate[256:512, 256:512])
    assert np.array_equal(tile_of(api, job_id, path.name, 0, 11, 2), plate[512:, 2816:])
    for level in (1, 4):
        reduced = np.asarray(Image.fromarray(plate).reduce(2**level), int)[:256, :256]
        assert np.abs(tile_of(api, job_id, path.name, level, 0, 0) - reduced).max() <= 1
    assert api.http.get(f"/view/{job_id}/tiles/{path.name}/0/12/0").status_code == 404


@pytest.mark.slow
def test_a_tile_of_a_gigapixel_plate_reads_a_small_part_of_it(api, tmp_path, monkeypatch):
    source = tmp_path / "big.ps"
    source.write_text("%!PS\n<< /PageSize [3840 3840] >> setpagedevice 0 0 1920 1920 rectfill showpage")
    job_id = api.submit(source, screen="threshold", compression="none", preview=False)
    api.work()
    size, read, chunks = 32000 * 32000 // 8, [], api.services.store.chunks

    def counted(*arguments):
        for chunk in chunks(*arguments):
            read.append(len(chunk))
            yield chunk

    monkeypatch.setattr(api.services.store, "chunks", counted)
    for level, most in ((0, 0.01), (4, 0.14), (7, 0)):
        read.clear()
        middle = 16000 // (tiles.TILE << level)
        tile = tile_of(api, job_id, "big_p0001_K.tif", level, middle, middle)
        assert tile[[[0, 0], [-1, -1]], [0, -1]].tolist() == [[255, 255], [0, 255]]
        assert sum(read) <= most * size
