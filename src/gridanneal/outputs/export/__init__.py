"""Selected plans as files for a spreadsheet."""

from gridanneal.outputs.export.schedule import export_schedule, target_file
