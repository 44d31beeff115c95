"""A chip's cliques in the user's cache folder. Whatever is wrong with that folder costs only a search."""

import json
import os
from contextlib import suppress
from pathlib import Path

import networkx as nx

from gridanneal.solvers.samplers.qpu.embedding import Chains, is_clique
from gridanneal.util.atomic import replace_file


class CliqueStore:
    """One file for each size, so that runs side by side never undo each other's work."""

    def __init__(self, graph_key: str) -> None:
        self._graph_key = graph_key

    def load(self, size: int, graph: nx.Graph) -> tuple[Chains, float] | None:
        """The chains, which are none if the search found none, and how long it took."""
        with suppress(OSError, RuntimeError, ValueError, LookupError, TypeError, OverflowError):
            stored = json.loads(self._file(size).read_bytes())
            chains = [[int(qubit) for qubit in chain] for chain in stored["chains"]]
            if len(chains) == (size if stored["found"] else 0) and is_clique(graph, chains):
                return chains, float(stored["search_seconds"])
        return None

    def save(self, size: int, chains: Chains, search_seconds: float) -> None:
        content = json.dumps({"found": bool(chains), "chains": chains, "search_seconds": search_seconds})
        with suppress(OSError, RuntimeError):  # the latter for a user with no home
            file = self._file(size)
            file.parent.mkdir(parents=True, exist_ok=True)
            replace_file(file, content.encode())

    def _file(self, size: int) -> Path:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        return cache / "gridanneal" / "embeddings" / self._graph_key / f"{size}.json"
