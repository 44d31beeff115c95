"""The command line, run in the test's own process."""

from types import SimpleNamespace

import pytest


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command from `tmp_path`. `text` is all that it printed, with its lines joined."""
    from gridanneal.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        assert "Unexpected" not in err
        return SimpleNamespace(code=code, out=out, err=err, text=" ".join((out + err).split()))

    return run
