import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base.windows import Windows, spans


@given(st.integers(1, 60), st.integers(1, 20), st.integers(1, 20), st.integers(0, 25))
def test_windows_hold_the_wanted_rows_for_any_bands(height, band_rows, rows, halo):
    windows = Windows(spans(height, rows, halo=halo))
    found = [window.tolist() for band in spans(height, band_rows) for window in windows.push(np.array(band))]
    assert found == [
        [y for y in range(height) if top - halo <= y < top + rows + halo] for top in range(0, height, rows)
    ]
