from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base.names import ink_file_names, safe_name, stem_of


@given(st.text(list("a./\\\0 é漢\udcff"), max_size=400))
def test_a_result_name_stays_in_its_folder_and_fits(text):
    name = f"{stem_of(text)}-99_p100000_{safe_name(text)}-2.tif"
    assert len(name.encode()) <= 255
    assert not set(name) & set("/\\\0") and not name.startswith(".")


def test_long_names_that_differ_only_at_the_end_stay_apart():
    assert stem_of("x" * 240 + "1.pdf") != stem_of("x" * 240 + "2.pdf")


def test_inks_stay_apart_on_a_disk_that_ignores_case():
    assert list(ink_file_names(["K", "k", "a/b", "a:b"]).values()) == ["K", "k-2", "a_b", "a_b-2"]
