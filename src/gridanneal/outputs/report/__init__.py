"""Results as pictures: one offline HTML page, and the dispatch and the QUBOs alone as SVG."""

from gridanneal.outputs.report.page import write_report
from gridanneal.outputs.report.qubos import qubos_view
from gridanneal.outputs.report.qubos_svg import qubos_svg
from gridanneal.outputs.report.svg import dispatch_svg
