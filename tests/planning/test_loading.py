import logging
import threading

import pytest

from gridanneal.planning import candidates


@pytest.mark.parametrize(("patience_s", "told"), [(0.0, ["Loading milp"]), (600.0, [])])
def test_loading_is_only_told_when_it_is_slow(monkeypatch, caplog, patience_s, told):
    def load(_name):
        for thread in set(threading.enumerate()) - before if told else ():
            thread.join(5)

    before = set(threading.enumerate())
    monkeypatch.setattr(candidates, "_SLOW_LOADING_S", patience_s)
    monkeypatch.setattr(candidates, "load_solver", load)
    with caplog.at_level(logging.INFO, candidates.log.name):
        candidates._load.__wrapped__("milp")
    assert caplog.messages == told
