"""The kernels' cache, as a service's user meets it: on an install that it cannot write.

The install is the real `util` with two tiny kernels, since the annealer's would take minutes.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import gridanneal

# It keeps the right to read, as Python itself may lie in root's home.
AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
AS_NOBODY += ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
CALLEE = """
from gridanneal.constants import FACTOR
from gridanneal.util.jit import kernel

@kernel
def callee():
    return {} * FACTOR
"""
CALLER = """
from gridanneal.callee import callee
from gridanneal.util.jit import entry_kernel

@entry_kernel
def first():
    return callee()

@entry_kernel
def second():
    return -callee()

def run_first():
    first()

def run_second():
    second()
"""
RUN = """
import logging, os
from gridanneal.caller import first, second, run_first, run_second
from gridanneal.util.kernel_loading import load_kernels

assert os.getuid() and not os.access(os.environ["PYTHONPATH"], os.W_OK)
logging.basicConfig(level=logging.INFO)
load_kernels([run_first, run_second])
print(first(), second(), "compiled here" if first.stats.cache_misses or second.stats.cache_misses else "loaded")
"""


class Machine:
    def __init__(self, root):
        self.root, self.package = root, root / "site-packages" / "gridanneal"
        source = Path(gridanneal.__file__).parent
        shutil.copytree(source / "util", self.package / "util", ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("home", "tmp"):
            (root / name).mkdir()
            (root / name).chmod(0o777)
        self.install(__init__="", caller=CALLER, callee=CALLEE.format(1), constants="FACTOR = 1")

    def install(self, **modules):
        self.set_install_mode(0o755)
        for name, text in modules.items():
            (self.package / f"{name}.py").write_text(text)
        self.set_install_mode(0o555)

    def set_install_mode(self, mode):
        for folder in (self.package.parent, self.package, self.package / "util"):
            folder.chmod(mode)

    def run(self, home):
        environment = {"HOME": home, "TMPDIR": self.root / "tmp", "PYTHONPATH": self.package.parent}
        command = [*AS_NOBODY * (os.getuid() == 0), sys.executable, "-P", "-c", RUN]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, cwd=self.root, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), "0 of 2 parts done" in done.stderr


@pytest.fixture
def machine():
    if os.getuid() == 0 and (not shutil.which("setpriv") or subprocess.run([*AS_NOBODY, "true"]).returncode):
        pytest.skip("root needs setpriv to become an unprivileged user")
    # Not tmp_path, which only its owner may enter.
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        machine = Machine(Path(folder))
        yield machine
        machine.set_install_mode(0o755)


def test_an_upgrade_of_a_callee_or_a_constant_is_compiled_and_an_emptied_file_too(machine):
    home = machine.root / "home"
    assert machine.run(home) == ("1 -1 loaded", True)
    machine.install(callee=CALLEE.format(20))
    assert machine.run(home) == ("20 -20 loaded", True)
    machine.install(constants="FACTOR = 30")
    assert machine.run(home) == ("600 -600 loaded", True)
    for file in (home / ".cache" / "gridanneal").rglob("*.nbc"):
        file.write_bytes(b"")
    assert machine.run(home) == ("600 -600 loaded", True)


def test_with_no_home_it_compiles_once_and_never_trusts_a_folder_open_to_others(machine):
    no_home = machine.package / "no home"
    assert machine.run(no_home) == ("1 -1 loaded", True)
    assert machine.run(no_home) == ("1 -1 loaded", False)
    [private] = (machine.root / "tmp").iterdir()
    private.chmod(0o777)
    assert machine.run(no_home) == ("1 -1 loaded", True)
    assert list((machine.root / "tmp").iterdir()) == [private]
