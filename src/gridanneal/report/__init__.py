"""Results as pictures: one offline HTML page, and the dispatch alone as SVG."""

from gridanneal.report.svg import dispatch_svg

__all__ = ["dispatch_svg"]
