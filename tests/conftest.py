import json
import os
import sys
from typing import NamedTuple

import pytest
from filelock import FileLock
from hypothesis import settings

import wvdb
from wvdb.cli.main import main

settings.register_profile("wvdb", derandomize=True, deadline=None, database=None)
settings.load_profile("wvdb")


class Completed(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def warehouse(tmp_path):
    return wvdb.Warehouse(tmp_path / "warehouse")


@pytest.fixture
def cli(warehouse, capsys, monkeypatch):
    """Run a command in this process, on the test's warehouse."""
    monkeypatch.setenv("WVDB_WAREHOUSE", str(warehouse.path))
    monkeypatch.delenv("WVDB_DEBUG", raising=False)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([os.fspath(a) if isinstance(a, os.PathLike) else str(a) for a in arguments])
        return Completed(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """The folder of a finished demo, made once for all test processes. Do not change it."""
    shared = tmp_path_factory.getbasetemp()
    folder = (shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared) / "demo"
    with FileLock(f"{folder}.lock"):
        if not (folder / "report/report.html").exists():
            wvdb.Warehouse(folder / "warehouse").demo(folder)
    return folder


@pytest.fixture(autouse=True)
def restore_main_module(monkeypatch):
    """Streamlit's AppTest leaves its script as __main__, which spawned workers would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
