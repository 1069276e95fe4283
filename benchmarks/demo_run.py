"""The time and memory of `wvdb demo`, with numba's cache empty as after an installation."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from measure import report


def resident_mb(process: psutil.Process) -> float:
    """Return the memory of a process and its workers together."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("wvdb"), "demo", f"{folder}/demo"]
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        start, peak_mb = time.perf_counter(), 0.0
        process = psutil.Popen(command, env=environment, **quiet)
        while process.poll() is None:
            peak_mb = max(peak_mb, resident_mb(process))
            time.sleep(0.2)
        seconds = time.perf_counter() - start
    if process.returncode:
        raise RuntimeError("wvdb demo failed; run it to see why")
    measured = f"{seconds:.0f} s, {peak_mb:,.0f} MB with its workers"
    report(
        "`wvdb demo`, first run", measured, "under 90 s and 2 GB", seconds < 90 and peak_mb < 2000
    )


if __name__ == "__main__":
    main()
