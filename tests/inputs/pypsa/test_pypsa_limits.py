import pandas as pd
import pytest

from gridanneal.inputs.pypsa.folder import Components, read_cells
from gridanneal.inputs.site import size_limits
from support.reading import refusal


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "generators.csv").open("wb") as file:
        file.truncate(size_limits.MAX_FILE_BYTES + 1)
    assert "bytes; the limit is" in refusal(read_cells, tmp_path / "generators.csv")


@pytest.mark.parametrize(
    ("limit", "most", "what"),
    [("MAX_ROWS", 2, "rows"), ("MAX_COLUMNS", 1, "columns"), ("MAX_CELLS", 40, "rows times snapshots")],
)
def test_a_network_past_a_limit_is_refused(tmp_path, monkeypatch, limit, most, what):
    (tmp_path / "generators.csv").write_text("name,bus\na,x\nb,x\n")
    monkeypatch.setattr(size_limits, limit, most)
    assert f"{what}; the limit is {most}" in refusal(Components, tmp_path, "generators", pd.RangeIndex(24))
