"""What the benchmarks share: reference files, timing and one line per result."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

REFERENCE_ROOT = Path(
    os.environ.get("WVDB_REFERENCE_DATA", Path(__file__).resolve().parents[2] / "shared")
)


class Run(NamedTuple):
    """A finished process."""

    seconds: float
    peak_mb: float
    output: str


def best_cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the least CPU time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def run_process(*command: object) -> Run:
    """Run a whole process, and return its wall time and peak resident memory."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command[:4]} failed:\n{errors.read()}")
        return Run(seconds, usage.ru_maxrss / 1024, output.read())


def run_wvdb(*arguments: object) -> Run:
    """Run the wvdb command of this environment."""
    return run_process(Path(sys.executable).with_name("wvdb"), *arguments)


def report(what: str, measured: str, target: str = "", met: bool | None = None) -> None:
    """Print one result as a row of a Markdown table."""
    verdict = {True: "met", False: "MISSED", None: ""}[None if met is None else bool(met)]
    print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)
