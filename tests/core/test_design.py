"""The error floors of a design's rows, which are merged to save room."""

import numpy as np
import pytest

from netrel._core.design import _merged
from netrel._core.floors import Floor, floor_error


@pytest.mark.parametrize("samples", [100, 10**4, 10**6])
def test_merging_floors_never_lowers_a_rows_error(samples):
    def floor(rows, size, most, power):
        marks = np.bincount(rows, minlength=3)
        return Floor(size * marks, most * marks, np.where(marks, power, 1.0))

    floors = [floor([0, 1], 1, 1 / 12, 2), floor([1], 0.5, 8e-4, 2), floor([2], 1, 0.1, 3)]
    floors += [floor([0, 2], 0.1, 0.01, 1), floor([0], 0.3, 0.001, 1)]
    assert len(merged := _merged(floors)) == 2
    assert np.all(floor_error(merged, samples) >= floor_error(floors, samples) * (1 - 1e-12))
