"""Cases in the JSON format of pglib-uc, the IEEE PES unit commitment benchmark."""

from gridanneal.inputs.pglib.case import case_warnings, is_case, read_case
