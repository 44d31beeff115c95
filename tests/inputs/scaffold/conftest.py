from types import SimpleNamespace

import pytest

from gridanneal.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command from `tmp_path`. `text` is all that it printed, with its lines joined."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "Unexpected" not in err
        return SimpleNamespace(code=code, out=out, text=" ".join((out + err).split()))

    return run
