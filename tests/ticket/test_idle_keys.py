"""No key is ignored in silence."""

import numpy as np
import pytest

from rip_workers import Ticket, run
from rip_workers.store.queries import notices_of
from rip_workers.ticket import describe
from rip_workers.ticket.idle import idle_keys
from rip_workers.ticket.presets import descriptions
from tests.relief.jobs import besides_advice
from tests.support.artwork import checksums, write_image, write_pdf

MESH = {"format": "stl", "width": "5mm"}
PLATE = {"dpi": 40}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "idle"),
    [
        (MESH, {"inks": "CMYK", "dpi": 300, "screen": "am", "simulate": True, "stretch": True, "gamma": 2}),
        (MESH, {"slicer": "other"}),
        (MESH | {"format": "3mf"}, {"ascii_stl": True}),
        (PLATE, {"stack_layers": 2, "min_detail": "1mm", "ascii_stl": True}),
        (PLATE | {"format": "bmp"}, {"compression": "lzw"}),
        (PLATE, {"proof_paper": "#eee", "proof_inks": "K=#123", "proof_size": 500}),
        (PLATE, {"spread_width": "0.1mm", "precompensate_strength": 2, "linearise": False, "spread_kernel_dpi": 600}),
        (PLATE | {"spread_width": "1mm", "precompensate": "high-pass"}, {"precompensate_damping": 0.5}),
        (PLATE, {"paper": "A5", "image_greys": "black"}),
        (PLATE | {"inks": "CMYK"}, {"image_greys": "black"}),
    ],
    ids=str,
)
def test_a_key_that_changes_no_file_is_named_once(tmp_path, job, idle):
    source = write_pdf(tmp_path / "a.pdf")
    assert besides_advice(run(source, tmp_path / "without", Ticket(**job))["warnings"]) == []
    warnings = besides_advice(run(source, tmp_path / "with", Ticket(**job, **idle))["warnings"])
    assert sorted(key for warning in warnings for key in warning.partition(" ha")[0].split(", ")) == sorted(idle)
    assert checksums(tmp_path / "with") == checksums(tmp_path / "without")


@pytest.mark.parametrize("job", [PLATE, MESH], ids=str)
def test_keys_for_pdf_are_named_for_an_image(tmp_path, job):
    source = write_image(tmp_path / "a.png", np.zeros((40, 40)), dpi=40)
    warnings = run(source, tmp_path / "out", Ticket(**job, page_box="trim", hide_layers="*"))["warnings"]
    assert besides_advice(warnings) == [
        f"{key} has no effect: it is only for PDF" for key in ("page_box", "hide_layers")
    ]


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("proof_inks", {"simulate": True, "proof_inks": "k=#000,Nope=#fff"}),
        ("density", {"inks": "K,all", "density": "90;K=80;Nope=50"}),
    ],
)
def test_an_ink_without_a_plate_is_named_by_both_runners(make_queue, tmp_path, pdf, key, values):
    queue = make_queue()
    job_id = queue.submit(pdf, **PLATE, **values, stack_dither=True)
    queue.work()
    wanted = [
        "stack_dither has no effect: format tiff makes plates, not meshes",
        f"{key} names 'Nope', which has no plate in this job; its inks are K",
    ]
    assert run(pdf, tmp_path / "out", Ticket(**PLATE, **values, stack_dither=True))["warnings"] == wanted
    assert [notice.text for notice in notices_of(queue.job(job_id))] == wanted


def test_presets_and_the_tickets_in_reports_have_no_idle_key():
    for values in (MESH, *({"preset": name} for name in descriptions())):
        assert idle_keys(Ticket(**Ticket(**values).as_json())) == [], values


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"Cut, outer", Crease', ("Cut, outer", "Crease")),
        ('5" core,6" core,', ('5" core', '6" core')),
        ('"say ""a, b"""', ('say "a, b"',)),
    ],
)
def test_a_name_in_a_list_may_hold_commas_and_quotes(text, names):
    ticket = Ticket(show_layers=text)
    assert ticket.show_layers == names
    assert Ticket(show_layers=describe.typed(ticket.as_json()["show_layers"])).show_layers == names
