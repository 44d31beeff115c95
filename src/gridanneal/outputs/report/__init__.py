"""Results as pictures: one offline HTML page, and the dispatch alone as SVG."""

from gridanneal.outputs.report.page import write_report
from gridanneal.outputs.report.svg import dispatch_svg
