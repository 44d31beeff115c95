"""Cases in the JSON format of pglib-uc, the IEEE PES unit commitment benchmark."""

from gridanneal.inputs.pglib.case import case_problem, case_warnings, read_case
