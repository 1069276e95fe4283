"""What the benchmarks share: reference files, timing and one line per result."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

REFERENCE_ROOT = Path(
    os.environ.get("WVDB_REFERENCE_DATA", Path(__file__).resolve().parents[2] / "shared")
)

# A process's peak memory starts from its parent's, so a small parent starts and measures it.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss}", file=sys.stderr)
sys.exit(bool(status))
"""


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
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    result = subprocess.run(launch, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"{command[:4]} failed:\n{result.stderr}")
    seconds, peak_kib = map(float, result.stderr.splitlines()[-1].split())
    return Run(seconds, peak_kib * 1024 / 1e6, result.stdout)


def run_wvdb(*arguments: object) -> Run:
    """Run the wvdb command of this environment."""
    return run_process(Path(sys.executable).with_name("wvdb"), *arguments)


def report(what: str, measured: str, target: str = "", met: bool | None = None) -> None:
    """Print one result as a row of a Markdown table."""
    verdict = {True: "met", False: "MISSED", None: ""}[None if met is None else bool(met)]
    print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)
