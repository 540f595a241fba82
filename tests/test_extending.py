"""The examples in docs/extending.md, applied to a copy of the code."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from tests.support.artwork import write_pdf
from tests.support.readers import read_grey

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
THROUGH_THE_QUEUE = """
import json, sys
from pathlib import Path
from tests.support.local_queue import LocalQueue

with LocalQueue(json.loads(sys.argv[1])).api() as queue:
    job = queue.submit(Path(sys.argv[2]), format="pbm", inks="CMYK", dpi=50, band_rows=70)
    queue.work()
    queue.client.download(job, "queued")
    queue.http.get(f"/view/{job}/tiles/sheet.pbm/0/0/0?page=2&ink=K").raise_for_status()
    assert queue.http.get(f"/api/v1/jobs/{job}/files/sheet.pbm").headers["content-type"] == "image/x-portable-bitmap"
    assert not [key for key in queue.objects("results/") if queue.services.store.get(key).startswith(b"P4")][1:]
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    copy = tmp_path_factory.mktemp("extended")
    for package in ("rip_workers", "rip_api", "tests/support"):
        shutil.copytree(ROOT / package, copy / package)
    page = (ROOT / "docs/extending.md").read_text()
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL)
    rows = re.findall(r"```text\n# in (\w+), in (\S+)\n(.*)\n```", page)
    assert len(files) == len(rows) == 4
    for name, code in files:
        (copy / name).write_text(code)
    for table, name, row in rows:
        (copy / name).write_text((copy / name).read_text().replace(f"{table} = {{\n", f"{table} = {{\n    {row}\n"))
    return copy


def python(copy, *arguments):
    subprocess.run([sys.executable, *map(str, arguments)], cwd=copy, check=True)


THE_LANGUAGE_ON_A_SERVER = """
import json, sys
from pathlib import Path
from tests.support.local_queue import LocalQueue

with LocalQueue(json.loads(sys.argv[1])).api() as queue:
    form = queue.http.get("/printers/setup?kind=label").raise_for_status().text
    assert "Eltron (EPL2), 203 dpi" in form and "Dots between labels" in form
    queue.client.save_printer("old", "", {"preset": "eltron-203", "gap_dots": 30})
    job = queue.client.submit(sys.argv[2], {"printer": "old", "copies": 2})["id"]
    queue.work()
    queue.client.download(job, "queued-epl")
    for wrong in ({"gap_dots": 5}, {"bits": 2}, {"dpi": 600}):
        assert queue.http.post("/api/v1/tickets/check", json={"printer": "old"} | wrong).status_code == 422
"""


def test_the_new_language_prints_from_either_runner_and_is_on_the_page(extended, tmp_path, redis_server):
    source = write_pdf(tmp_path / "a.pdf")
    run = extended, "-m", "rip_api", "run", source, "-o", tmp_path, "--preset", "eltron-203", "--gap-dots", 30
    python(*run, "--copies", 2)
    label = (tmp_path / "a.epl").read_bytes()
    python(*run, "--format", "tiff")
    head, tail = b"\nN\nq406\nQ406,30\nGW0,0,51,406,", b"\nP2\n"
    assert label.startswith(head) and label.endswith(tail)
    dots = np.unpackbits(np.frombuffer(label[len(head) : -len(tail)], np.uint8)).reshape(406, -1)[:, :406]
    assert np.array_equal(dots * 255, read_grey(tmp_path / "a_p0001_K.tif"))
    (notice,) = json.loads((tmp_path / "a_report.json").read_text())["notices"]
    assert (notice["code"], notice["keys"]) == ("no_effect", ["gap_dots"])
    settings = json.dumps({"RIP_DATA_DIR": str(tmp_path / "data"), **redis_server.settings})
    python(extended, "-c", THE_LANGUAGE_ON_A_SERVER, settings, source)
    assert (extended / "queued-epl/a.epl").read_bytes() == label


def test_the_new_reader_and_screen_print(extended, tmp_path):
    (source := tmp_path / "grey.qoi").write_bytes(imagecodecs.qoi_encode(np.full((16, 20, 3), 191, np.uint8)))
    python(extended, "-m", "rip_api", "run", source, "-o", tmp_path, "--screen", "stripes")
    assert (read_grey(tmp_path / "grey_p0001_K.tif") == 0).sum(axis=1).tolist() == [20, 20, 0, 0, 0, 0, 0, 0] * 2


def test_the_new_format_holds_all_pages_from_either_runner(extended, tmp_path, pdf, redis_server):
    for name in ("pbm", "tiff"):
        flags = "--format", name, "--inks", "CMYK", "--dpi", 50, "--no-preview"
        python(extended, "-m", "rip_api", "run", pdf, "-o", tmp_path / name, *flags)
    assert sorted(path.name for path in (tmp_path / "pbm").iterdir()) == ["sheet.pbm", "sheet_report.json"]
    subprocess.run(["pamsplit", tmp_path / "pbm/sheet.pbm", tmp_path / "plate%d.pbm"], check=True)
    for index, (page, ink) in enumerate((page, ink) for page in (1, 2, 3) for ink in "CMYK"):
        plate = np.asarray(Image.open(tmp_path / f"plate{index}.pbm").convert("L"))
        assert np.array_equal(plate, read_grey(tmp_path / f"tiff/sheet_p000{page}_{ink}.tif"))
    settings = json.dumps({"RIP_DATA_DIR": str(tmp_path / "data"), **redis_server.settings})
    python(extended, "-c", THROUGH_THE_QUEUE, settings, pdf)
    assert (extended / "queued/sheet.pbm").read_bytes() == (tmp_path / "pbm/sheet.pbm").read_bytes()


def test_calibration_targets_come_in_the_new_format(extended, tmp_path):
    flags = "--format", "pbm", "--inks", "CcMmYK", "--dpi", 100, "--no-preview"
    python(extended, "-m", "rip_api", "calibrate", "targets", "-o", tmp_path, *flags)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dots.pbm", "wedge.pbm"]
    assert subprocess.check_output(["pamfile", "-allimages", tmp_path / "wedge.pbm"]).count(b"PBM") == 2 * 6
