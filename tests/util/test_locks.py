import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridanneal.util.locks import file_lock, folder_lock

HOLDER = """
import sys
from pathlib import Path
from gridanneal.util.locks import file_lock, folder_lock

with file_lock(Path(sys.argv[1], "lock")), folder_lock(Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""

locks = pytest.mark.parametrize(
    "lock", [folder_lock, lambda folder: file_lock(folder / "lock")], ids=["folder", "file"]
)


@locks
def test_threads_take_turns_and_leave_no_file(tmp_path, lock):
    inside = threading.Lock()

    def hold(_):
        with lock(tmp_path):
            assert inside.acquire(blocking=False)
            time.sleep(0.001)
            inside.release()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(hold, range(100)))
    assert os.listdir(tmp_path) == []


def test_a_killed_holder_frees_its_locks(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "held\n"
        with file_lock(tmp_path / "lock", on_wait=holder.kill), folder_lock(tmp_path):
            assert holder.wait(10) != 0
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs a lock file there")
def test_a_folder_is_locked_without_writing_to_it(tmp_path):
    tmp_path.chmod(0o555)
    with folder_lock(tmp_path):
        assert os.listdir(tmp_path) == []
