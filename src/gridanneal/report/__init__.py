"""Results as pictures: one offline HTML page, and the dispatch alone as SVG."""

from gridanneal.report.page import WrittenReport, write_report
from gridanneal.report.svg import dispatch_svg

__all__ = ["WrittenReport", "dispatch_svg", "write_report"]
