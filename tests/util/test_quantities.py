import math

import pytest

from gridanneal.util.quantities import energy, money


@pytest.mark.parametrize(
    ("mwh", "text"),
    [(1234.56, "1,234.6"), (120, "120.0"), (5.611, "5.61"), (0.00123, "0.00123"), (0.02, "0.02"), (0, "0.0")],
)
def test_a_small_energy_never_reads_as_zero(mwh, text):
    assert energy(mwh) == f"{text} MWh"


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.6e9, "1,600,000,000"), (-12.5, "-12.50"), (0.004, "0.004"), (0, "0"), (math.nan, "-"), (None, "-")],
)
def test_money(value, text):
    assert money(value) == text
