"""A large picture is decoded once for all that reads it."""

import zipfile

import numpy as np
import pytest
from PIL import Image

from rip_workers import InputError, Ticket, run
from rip_workers.raster.images import kept, picture
from tests.raster.artwork import encoded, patchy

TRANSFER = {"preset": "dtf", "dpi": 100}


def design(seed):
    return encoded(patchy(seed, 600, 500, 4), "PNG", dpi=(100, 100))


def checksums(source, folder, **keys):
    return run(source, folder, Ticket(**TRANSFER, **keys))["files"]


@pytest.fixture
def decodings(monkeypatch):
    """The sizes of the PNGs that have been decoded to their end."""
    sizes, rows_of = [], picture.rows_of

    def counted(image, source):
        for chunk in rows_of(image, source):
            if image.get_typeof("vips-loader") and image.get("vips-loader") == "pngload":
                sizes.append(chunk.shape[:2])
            yield chunk

    monkeypatch.setattr(picture, "rows_of", counted)
    return sizes


@pytest.mark.parametrize("limit", ["_MOST_BYTES", "_DISK_SHARE"])
def test_a_transfer_is_decoded_once_and_without_room_gives_the_same_plates(tmp_path, monkeypatch, decodings, limit):
    (source := tmp_path / "design.png").write_bytes(design(1))
    once = checksums(source, tmp_path / "kept")
    assert decodings == [(600, 500)]
    monkeypatch.setattr(kept, limit, 0)
    assert checksums(source, tmp_path / "plain") == once
    assert len(decodings) > 2


def test_the_files_of_a_zip_are_decoded_once_and_not_mixed_up(tmp_path, monkeypatch, decodings):
    with zipfile.ZipFile(source := tmp_path / "gang.zip", "w") as archive:
        for seed in range(3):
            archive.writestr(f"{seed}.png", design(seed))
    once = checksums(source, tmp_path / "kept", gang=True, roll="300mm")
    assert len(decodings) == 3
    monkeypatch.setattr(kept, "_MOST_BYTES", 0)
    assert checksums(source, tmp_path / "plain", gang=True, roll="300mm") == once


def test_the_pages_of_a_tiff_are_not_mixed_up(tmp_path, monkeypatch):
    first, second = (Image.fromarray(patchy(seed, 600, 500, 4)) for seed in range(2))
    first.save(source := tmp_path / "pages.tif", save_all=True, append_images=[second], dpi=(100, 100))
    once = checksums(source, tmp_path / "kept")
    monkeypatch.setattr(kept, "_MOST_BYTES", 0)
    assert checksums(source, tmp_path / "plain") == once


def test_a_gang_names_the_first_of_its_truncated_files(tmp_path):
    (folder := tmp_path / "gang").mkdir()
    noise = encoded(np.random.default_rng(0).integers(0, 256, (600, 500, 4), np.uint8), "PNG", dpi=(100, 100))
    for name, data in (("a", noise), ("b", noise[:-9000]), ("c", noise[:9000])):
        (folder / f"{name}.png").write_bytes(data)
    with pytest.raises(InputError, match=r"^b\.png: the image is damaged"):
        checksums(folder, tmp_path / "out", gang=True, roll="300mm")


def test_a_gang_that_is_drawn_in_threads_has_the_same_plates_and_order_of_warnings(tmp_path, monkeypatch):
    (folder := tmp_path / "gang").mkdir()
    for seed, side in enumerate((500, 60, 300, 40)):
        pixels = patchy(seed, side, side, 3)
        (folder / f"{seed}.jpg").write_bytes(encoded(pixels, "JPEG", dpi=(100, 100), icc_profile=b"damaged" * 30))
    reports = []
    for cores in (1, 3):
        monkeypatch.setattr("rip_workers.pipeline.local.pages.core_count", lambda cores=cores: cores)
        reports.append(run(folder, tmp_path / str(cores), Ticket(**TRANSFER, gang=True, roll="300mm")))
    assert sum(notice["code"] == "profile_unused" for notice in reports[0]["notices"]) == 4
    assert (reports[0]["files"], reports[0]["warnings"]) == (reports[1]["files"], reports[1]["warnings"])
