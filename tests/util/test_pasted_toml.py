import tomllib

import pytest

from gridanneal.inputs.site.mapping.folder import read_settings
from gridanneal.util.pasted_toml import parse_pasted
from support.reading import refusal

PLAIN = '# It\'s mine\nzone = "a b"\nprice = -5\n[[input]]\nfile = [\'c\', "d"]\n'


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\u2028", "\u00a0\n", "\n\ufeff")),
        *((" = ", f"{space}={space}") for space in "\u00a0\u202f\u200b\u200e\u3000"),
        *(
            ('"a b"', f"{first}a b{last}")
            for first, last in ("\u201c\u201d", "\u201e\u201c", '\u201c"', "\u2018\u2019")
        ),
        *(("-", dash) for dash in "\u2212\u2013"),
    ],
)
def test_what_pasting_leaves_is_read(old, new):
    assert parse_pasted(PLAIN.replace(old, new)) == tomllib.loads(PLAIN)


@pytest.mark.parametrize("string", ['"{}"', "'{}'", '"\\"#{}"', '"""a "\n{}""""', "'''it's\n{}'''", "'\\' # {}"])
def test_strings_stay_as_written(string):
    value = string.format("\u00a0\u200b\u201cx\u201d\u2013")
    assert parse_pasted(f"a = {value}\nb\u00a0= {value}") == tomllib.loads(f"a = {value}\nb = {value}")


def test_a_site_reads_them_or_names_them_with_their_line(tmp_path):
    file = tmp_path / "gridanneal.toml"
    file.write_bytes('# Mine\rtimezone\u00a0= "Europe/Berlin"\r'.encode())
    assert read_settings(tmp_path).timezone == "Europe/Berlin"
    file.write_bytes('# Mine\rtimezone = "Europe/Berlin\u201d'.encode())
    assert "line 2 has the character right double quotation mark" in refusal(read_settings, tmp_path)
