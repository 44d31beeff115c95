"""QUBOs on disk, each with all that decoding needs: those that `export-qubo` writes and those that a run keeps."""

from gridanneal.outputs.qubo_files.folder import (
    DAY_FILE,
    FORMAT_VERSION,
    MANIFEST_FILE,
    MODEL_FILE,
    labelled_bqm,
    read_chip_qubo,
    read_day,
    write_bqm,
    write_day,
    write_qubo,
)
from gridanneal.outputs.qubo_files.kept import write_kept_qubos
from gridanneal.outputs.qubo_files.names import fingerprint_of, labels_of
