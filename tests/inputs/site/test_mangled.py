"""Properties of reading: any dialect gives the table back, and no bytes give a traceback."""

import csv
import gzip
import io
import random
from contextlib import suppress

import pandas as pd
import pytest

from gridanneal.errors import InputError
from gridanneal.inputs.site.findings import FindingLog
from gridanneal.inputs.site.formats.cells import as_text, read_cells
from gridanneal.inputs.site.formats.raw_table import raw_from_bytes
from gridanneal.inputs.site.mapping.headers import match_headers

NAMES = ["007", "NA", "Köln 2", "1.1", "#1", "a,b", "a;b", 'the "old" one', "-", "x|y", "two\nlines"]
KINDS = {"plant": "text", "max_mw": "number", "cost": "number"}
TITLES = [[], [["Fleet of 2030"], []], [["# exported, by a script"]], [["Exported", "2030-01-01"], ["Area", "North"]]]


def random_rows(generator):
    def number():
        return round(generator.uniform(-1, 1) * 10 ** generator.randrange(1, 8), generator.randrange(4))

    # One number shows the decimal mark, or the file might rightly be called ambiguous.
    return [["g", 0.5, 7.0], *([generator.choice(NAMES), number(), number()] for _ in range(generator.randrange(9)))]


def in_random_dialect(rows, generator):
    pick = generator.choice
    decimal, thousands = pick([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")])
    marks = str.maketrans({".": decimal, ",": thousands})
    lines = [[name, *(f"{value:,}".translate(marks) for value in values)] for name, *values in rows]
    header = [pick([str.upper, str.title, " {} ".format])(name) for name in KINDS]
    lines.insert(generator.randrange(len(lines) + 1), pick([[], ["", "", ""], header]))
    trailing, delimiter, stream = pick([[], [""]]), pick(",;\t|"), io.StringIO()
    stream.write(pick(["", "", f"sep={delimiter}\n"]))
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = pick(["\n", "\r\n", "\r"] if quoting == csv.QUOTE_ALL else ["\n", "\r\n"])
    writer = csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    writer.writerows([*pick(TITLES), *(line + trailing for line in [header, *lines]), *pick([[], [["Source: us"]]])])
    return stream.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]))


def read_back(content, file):
    raw = raw_from_bytes(content, file)
    positions = match_headers(raw, list(KINDS), [], FindingLog())
    return [read_cells(raw.cells.iloc[:, at], KINDS[name], raw.decimal, name)[0] for name, at in positions.items()]


def test_a_table_in_a_random_dialect_reads_back_equal():
    for seed in range(60):
        generator = random.Random(seed)
        rows = random_rows(generator)
        content = in_random_dialect(rows, generator)
        assert [list(row) for row in zip(*read_back(content, "a.csv"), strict=True)] == rows, (seed, content)


def saved(rows, suffix, generator):
    frame, stream = pd.DataFrame(rows, columns=list(KINDS)), io.BytesIO()
    if suffix.startswith("csv"):
        content = in_random_dialect(rows, generator)
        return gzip.compress(content, mtime=0) if suffix == "csv.gz" else content
    (frame.to_parquet if suffix == "parquet" else frame.to_excel)(stream)
    return stream.getvalue()


@pytest.mark.parametrize(("suffix", "tables"), [("csv", 10), ("csv.gz", 2), ("parquet", 8), ("xlsx", 2)])
def test_mangled_bytes_are_read_or_refused(suffix, tables):
    generator, read = random.Random(0), 0
    for _ in range(tables):
        rows = random_rows(generator)
        sound = saved(rows, suffix, generator)
        assert as_text(read_back(sound, f"a.{suffix}")[0]).tolist() == [row[0] for row in rows]
        for _ in range(10):
            at = generator.randrange(len(sound))
            filler = generator.choice([b"", b'"', b"\n", b";", b",", generator.randbytes(1), sound[:at]])
            with suppress(InputError):
                read_back(sound[:at] + filler + sound[at + generator.choice([0, 1, 1, 9, len(sound)]) :], f"a.{suffix}")
                read += 1
    assert read < 10 * tables
