"""Cases in the JSON format of UnitCommitment.jl, up to its version 0.4.

Their costs and penalties are for one step, whatever its length. Ours are for an hour.
"""

from gridanneal.inputs.ucjl.case import case_problem
from gridanneal.inputs.ucjl.document import is_its_format
