"""The preview of a job agrees with the job itself."""

import base64
import io
import json
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from PIL import Image, ImageDraw
from sqlalchemy import delete, select

from rip_workers import Ticket, run
from rip_workers.queue.state import lifecycle
from rip_workers.queue.state.status import status
from rip_workers.store import tables
from tests.support.artwork import write_pdf

SPOTTED = """%!PS
<< /PageSize [200 100] >> setpagedevice 0 0 0 1 setcmykcolor 10 10 50 80 rectfill
[/Separation (Gold) /DeviceCMYK {0 exch 0.3 mul 0.9 0}] setcolorspace 1 setcolor 100 10 60 30 rectfill showpage
"""


@pytest.fixture
def api(make_queue):
    with make_queue().api() as api:
        api.execute(delete(tables.workers))  # so the API draws for itself
        yield api


def badge(path, **options):
    image = Image.new("RGBA", (900, 500))
    ImageDraw.Draw(image).ellipse((20, 20, 480, 480), fill="#d02020")
    ImageDraw.Draw(image).rectangle((400, 300, 880, 480), fill="#102080")
    image.save(path, **options)
    return path


def ask(api, paths, url="/api/v1/previews", **values):
    files = [("file", (path.name, path.read_bytes())) for path in paths]
    return api.http.post(url, files=[*files, ("ticket", (None, json.dumps(values)))])


def small(picture):
    return np.asarray(picture.convert("RGB").resize((40, 40), Image.Resampling.BOX), float)


def decoded(text):
    return Image.open(io.BytesIO(base64.b64decode(text)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("artwork", "keys"),
    [
        ("png", {"inks": "CMYK", "width": "120mm", "rotate": 90}),
        ("bare png", {"dpi": "150x75", "sheet": "A3", "copies": 3, "marks": "crop,registration,label"}),
        ("bare png", {"dpi": 100, "margin": "100mm"}),
        ("png", {"preset": "dtf", "dpi": 200, "roll": "300mm", "width": "9cm", "copies": 5, "cut": "outline"}),
        ("png", {"inks": "CMYK", "dpi": 100, "width": "1m", "tile": "500x400mm", "overlap": "1cm"}),
        ("pdf", {"preset": "zebra-203", "media": "4x6in", "crop": "content", "gamma": 1}),
        ("pdf", {"dpi": 300, "pages": "2", "width": "20cm", "mirror": True}),
        ("ps", {"dpi": 300, "inks": "K,Gold"}),
    ],
)
def test_it_shows_what_the_job_will_make(api, tmp_path, artwork, keys):
    source = tmp_path / f"a.{artwork.split()[-1]}"
    if artwork == "pdf":
        write_pdf(source, [(144, 100), (100, 144)])
    elif artwork == "ps":
        source.write_text(SPOTTED)
    else:
        badge(source, **{"dpi": (300, 300)} if artwork == "png" else {})
    shown, report = ask(api, [source], **keys).json(), run(source, tmp_path / "out", Ticket(**keys))
    first = report["pages"][0]
    assert shown["size_mm"] == pytest.approx([first["width_mm"], first["height_mm"]], abs=0.2)
    assert shown["inks"] == [plate["ink"] for plate in first["inks"]]
    assert shown["pages"] == (None if artwork == "ps" else len(report["pages"]))
    made = Image.open(next(iter(sorted((tmp_path / "out").glob("*_preview.png")))))
    assert np.abs(small(decoded(shown["picture"])) - small(made)).mean() < 4
    if keys.get("cut"):
        assert ET.canonicalize(shown["cut"]) == ET.canonicalize(from_file=tmp_path / "out" / "a_p0001_cut.svg")
        assert shown["pieces"] == 5
        white = 100 - np.asarray(decoded(shown["white"])).mean() / 2.55
        assert white == pytest.approx(first["inks"][-1]["coverage_percent"], abs=2)
    assert not api.execute(select(tables.jobs)) and not api.objects("")
    assert not api.http.get("/api/v1/status").json()["totals"]


def test_a_preview_that_has_not_been_deleted_yet_is_not_counted(make_queue, tmp_path):
    queue = make_queue()
    ordinary, preview = (queue.submit(write_pdf(tmp_path / "a.pdf"), dpi=50) for _ in range(2))
    queue.work()
    with queue.services.database.write() as connection:
        assert status(connection).ended_last_hour == 2
        lifecycle.set_job(connection, preview, errand={"subject": "preview"})
        assert status(connection).ended_last_hour == 1 and ordinary != preview


@pytest.mark.slow
def test_it_tells_of_colour_and_spots_that_the_inks_lack(api, tmp_path):
    (spotted := tmp_path / "a.ps").write_text(SPOTTED)
    (grey := tmp_path / "b.ps").write_text(SPOTTED.split("[/Sep")[0] + "showpage")
    found = [ask(api, [path]).json() for path in (spotted, grey, badge(tmp_path / "c.png"))]
    assert [(each["has_colour"], each["spots"]) for each in found] == [(True, ["Gold"]), (False, []), (True, [])]


def test_a_gang_a_relief_and_an_earlier_job(api, tmp_path, pdf):
    files = [badge(tmp_path / name, dpi=(600, 600)) for name in ("a.png", "b.png")]
    assert ask(api, files, gang=True, roll="200mm", pieces={"b.png": "3,50mm"}).json()["pieces"] == 4
    relief = ask(api, files[:1], format="3mf", width="18mm").json()
    assert relief["size_mm"] == pytest.approx([18, 10]) and decoded(relief["picture"]).getpixel((0, 0))[3] == 0
    job_id = api.client.submit(pdf)["id"]
    assert ask(api, [], f"/api/v1/previews?job={job_id}", width="30mm").json()["size_mm"][0] == pytest.approx(30, 0.01)
    assert [job["id"] for job in api.client.jobs()] == [job_id]


def test_it_is_refused_as_the_job_would_be(api, tmp_path):
    source = badge(tmp_path / "a.png")
    for keys, said in (
        ({"roll": "50mm", "width": "200mm"}, "does not fit"),
        ({"preset": "zebra-203", "width": "200mm"}, "head"),
        ({"width": "170"}, "170mm"),
    ):
        answer = ask(api, [source], **keys)
        assert answer.status_code == 422 and said in answer.json()["detail"]
    assert ask(api, []).json()["fields"] == {"file": "is missing"} and not api.objects("")
