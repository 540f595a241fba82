"""Own inks and a new medium through the API and the queue."""

import base64
import io
import json

import numpy as np
import pytest
from PIL import Image

from rip_workers import Ticket, run
from rip_workers.store import tables
from tests.http.test_calibration import answered, by_worker
from tests.inks import artwork
from tests.inks.artwork import COLOURS, INKS
from tests.layout.helpers import write
from tests.raster.artwork import document, spot, with_resources


@pytest.fixture
def api(make_queue):
    with make_queue().api() as api:
        yield api


def test_the_queue_makes_the_plates_of_rip_run_and_reports_the_same(api, tmp_path):
    (library := tmp_path / "inks.csv").write_text("Name,Hex\nSun,#ffc72c\nRed,#c8102e\nNavy,#002f6c\nMint,#40e0a0\n")
    pdf = document(artwork.drawing() + " /A cs 1 scn 0 0 9 9 re f", size=(85, 68))
    source = write(tmp_path / "a.pdf", with_resources(pdf, ColorSpace={"A": spot("Mint", [1, 0, 0, 0])}))
    keys = {"separate": 3, "trap": "0.3mm", "dpi": 200, "band_rows": 40, "copies": 2, "roll": "90mm", "simulate": True}
    local = run(source, tmp_path / "out", Ticket(spot_colours=str(library), **keys))
    api.client.save_profile("ours", library)
    job_id = api.submit(source, spot_colours="stored:ours", **keys)
    api.work()
    report = api.http.get(f"/api/v1/jobs/{job_id}/files/a_report.json").json()
    assert api.checksums(job_id) == {file["name"]: file["sha256"] for file in local["files"]}
    for part in ("separation", "spot_colours", "warnings"):
        assert report[part] == local[part] and local[part]


def test_the_viewer_and_the_sketch_show_opaque_inks_on_their_garment(api, tmp_path):
    artwork.picture(8).save(source := tmp_path / "a.png", dpi=(203.2, 203.2))
    keys = {"separate": INKS, "garment": "#204020", "dpi": 203.2}
    job_id = api.submit(source, **keys)
    api.work()

    def colours(data):
        picture = np.asarray(Image.open(io.BytesIO(data)).convert("RGB").resize((30, 24), Image.Resampling.NEAREST))
        return picture[[8, 12, 18, 22], [12, 12, 12, 1]]

    wanted, tile = np.array([*COLOURS.values(), (32, 64, 32)]), f"/view/{job_id}/colours/0/0/0"
    assert colours(api.http.get(tile, params={"page": 1, "ink": [*COLOURS]}).content) == pytest.approx(wanted, abs=3)
    only_red = colours(api.http.get(tile, params={"page": 1, "ink": "Red", "dots": True}).content)
    assert only_red == pytest.approx(wanted[[3, 1, 3, 3]], abs=3)
    api.execute(tables.workers.delete())  # the API then draws it itself
    sketch = api.http.post("/api/v1/previews", files={"file": source.read_bytes()}, data={"ticket": json.dumps(keys)})
    assert colours(base64.b64decode(sketch.json()["picture"])) == pytest.approx(wanted, abs=3)


def test_a_medium_s_page_comes_with_the_keys_that_print_it(api):
    ticket = {"preset": "dtf", "dpi": 50, "total_ink_limit": 350}
    page = answered(api, by_worker(api), "pages/strip", json=ticket).json()
    assert page["ticket"]["white"] == "flood" and "rip calibrate drift" in page["advice"]
    assert page["patches"].count("\n") > 21 and base64.b64decode(page["pdf"]).startswith(b"%PDF")
    refused = answered(api, by_worker(api), "pages/chart", json={})
    assert refused.status_code == 422 and set(refused.json()["fields"]) == {"inks"}


def test_a_preset_from_a_printer_with_own_inks_can_be_used(api):
    api.client.save_printer("Riso", "", {"separate": "Yellow=#fe0,Black=#000"})
    api.http.put("/api/v1/presets/Poster?keep_printer=false", json={"printer": "Riso"}).raise_for_status()
    checked = api.http.post("/api/v1/tickets/check", json={"preset": "Poster"}).raise_for_status()
    assert "Yellow=#ffee00,Black=#000000" in checked.text
