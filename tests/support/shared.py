"""Third-party data, which lives beside the repository and may be absent."""

from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
DATA = CHECKOUT.parent / "shared" / "data"


def shared_path(relative):
    """The path of `../shared/data/<relative>`. Skips the test where there is none."""
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"needs third-party data at ../shared/data/{relative}")
    return path
