"""From a folder of files, or from DataFrames, to one day's validated inputs.

The sub-packages follow the data: `formats`, `timestamps`, `mapping`, `tables`, `day`, and `diagnostics` on top.
"""

from gridanneal.inputs.site.day.inputs import DayInputs, day_inputs
from gridanneal.inputs.site.diagnostics.summary import SiteSummary, check_site
from gridanneal.inputs.site.load import read_site, site_from_frames
from gridanneal.inputs.site.tables.site import Site
