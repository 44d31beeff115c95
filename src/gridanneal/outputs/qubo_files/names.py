"""The fingerprint and the labels of either kind of QUBO."""

from collections.abc import Sequence
from hashlib import sha256

from gridanneal.qubo import ChipQubo, DayQubo
from gridanneal.qubo.labels import fingerprint, variable_labels


def fingerprint_of(qubo: ChipQubo | DayQubo, model: str, units: Sequence[str]) -> str:
    if isinstance(qubo, DayQubo):
        return fingerprint(qubo)
    moves = qubo.moves
    digest = sha256(repr((model, tuple(units), moves.on.shape)).encode())
    for array in (qubo.matrix + 0.0, moves.on, moves.variable, moves.unit, moves.path):
        digest.update(array.astype("<f4").tobytes())
    return digest.hexdigest()[:8]


def labels_of(qubo: ChipQubo | DayQubo, model: str, units: Sequence[str]) -> list[str]:
    """A run's QUBOs are all of one size, so only the fingerprint in a label tells which one a sample is for."""
    if isinstance(qubo, DayQubo):
        return variable_labels(qubo)
    mark = fingerprint_of(qubo, model, units)
    return [f"{mark}:move:{variable}" for variable in range(qubo.variable_count)]


def fingerprint_in(labels: Sequence[str]) -> str | None:
    """Saves hashing a QUBO again. None if it has no variable."""
    return labels[0].partition(":")[0] if labels else None
