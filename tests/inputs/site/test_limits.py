import gzip
import io
import json
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gridanneal.inputs.pglib import read_case
from gridanneal.inputs.site import read_site, size_limits
from gridanneal.inputs.site.formats.raw_table import raw_from_bytes
from gridanneal.inputs.site.tables import unit_checks
from support.reading import refusal, small_site
from support.sites import units_table, write_site


def parquet(column, **options):
    stream = io.BytesIO()
    pq.write_table(pa.table({"series": column}), stream, **options)
    return stream.getvalue()


@pytest.mark.parametrize("suffix", ["csv.gz", "zip", "xlsx"])
def test_a_small_file_that_unpacks_huge_is_refused_in_little_memory(suffix):
    huge, stream = b"0" * 60_000_000, io.BytesIO()
    if suffix == "csv.gz":
        content = gzip.compress(huge[:1_000_000]) * 60
    else:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("a.csv", huge)
        content = stream.getvalue()
    tracemalloc.start()
    message = refusal(raw_from_bytes, content, f"a.{suffix}")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "unpacks to more than" in message
    assert peak_bytes < 20_000_000


def test_one_long_text_in_many_parquet_rows():
    column = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    content = parquet(column, store_schema=False, write_statistics=False)
    assert "10,000,000,000 bytes or more once unpacked" in refusal(raw_from_bytes, content, "a.parquet")


def test_parquet_texts_stored_by_their_differences(monkeypatch):
    content = parquet(["x" * 1000] * 2000, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY")
    assert len(raw_from_bytes(content, "a.parquet").cells) == 2000
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 100_000)
    assert "once unpacked" in refusal(raw_from_bytes, content, "a.parquet")


def test_rows_columns_and_lines(monkeypatch):
    assert "columns; the limit is 20,000" in refusal(raw_from_bytes, b"a," * 30_000, "a.csv")
    assert "has a line beyond the limit" in refusal(raw_from_bytes, b"a" * 6_000_000, "a.csv")
    monkeypatch.setattr(size_limits, "MAX_ROWS", 10)
    assert len(raw_from_bytes(b"a,b\n" + b"1,2\n" * 10, "a.csv").cells) == 10
    assert "has 11 rows; the limit is 10" in refusal(raw_from_bytes, b"a,b\n" + b"1,2\n" * 11, "a.csv")
    assert "has 11 rows; the limit is 10" in refusal(raw_from_bytes, parquet(range(11)), "a.parquet")


def test_a_sheet_with_few_cells_far_apart(monkeypatch):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in range(1, 20):
        book.active.cell(row, 16_000, 1)
    book.save(stream)
    monkeypatch.setattr(size_limits, "MAX_WORKBOOK_CELLS", 100_000)
    assert "has 112,000 cells or more" in refusal(raw_from_bytes, stream.getvalue(), "a.xlsx")


def test_a_file_too_large_is_not_opened(tmp_path):
    for name in ("demand.csv", "case.json"):
        with (write_site(tmp_path, demand=None) / name).open("wb") as file:
            file.truncate(size_limits.MAX_FILE_BYTES + 1)
    assert "demand.csv: has 2,000,000,001 bytes" in refusal(read_site, tmp_path)
    assert "the limit is 200,000,000" in refusal(read_case, tmp_path / "case.json")


def test_units_and_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(unit_checks, "MAX_UNITS", 2)
    assert "has 3 units; the limit is 2" in refusal(small_site, units=units_table({}, {}, {}))
    case = tmp_path / "case.json"
    case.write_text(json.dumps({"time_periods": 10**9}))
    assert "1,000,000,000 steps; the limit is 10,000" in refusal(read_case, case)
    case.write_text(json.dumps({"time_periods": 9000, "thermal_generators": dict.fromkeys(range(9000))}))
    assert "81,000,000 units times steps" in refusal(read_case, case)
