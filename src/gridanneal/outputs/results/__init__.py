"""A planned day in memory and on disk."""

from gridanneal.outputs.day_files import FORMAT_VERSION
from gridanneal.outputs.results.ranges import read_results
from gridanneal.outputs.results.result import Result
from gridanneal.outputs.results.store import (
    day_folder,
    intact_run,
    prepare_output,
    publish_day,
    read_result,
    read_state,
    stored_days,
    write_result,
)
