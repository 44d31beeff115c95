"""Names that look like markup, and the data inside a report."""

import base64
import gzip
import json
import re

UNIT = "</script><b>A&amp;B</b>"
FUEL = '<!--<script> "coal"'
SERIES = "<img src=load.png> {site}"
SITE = "<i>North & 'South'"


def page_data(file):
    data = json.loads(re.search(r'id="data">(.*?)</script>', file.read_text(encoding="utf-8"))[1])
    for day, view in data["days"].items():
        if isinstance(view, str):
            data["days"][day] = json.loads(gzip.decompress(base64.b64decode(view)))
    return data
