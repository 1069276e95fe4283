import subprocess
import sys

# Repeated, as only some runs give the query to the thread that would have handled the signal.
SCRIPT = """
import os, signal, sys, threading, wvdb
signal.signal(signal.SIGINT, signal.default_int_handler)
for _ in range(4):
    try:
        with wvdb.Warehouse(sys.argv[1]).store.session() as db:
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            db.rows("SELECT count(*) FROM range(1_000_000_000_000) WHERE range % 7 = 3")
    except KeyboardInterrupt:
        print("stopped")
"""


def test_ctrl_c_ends_a_running_query(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, tmp_path], capture_output=True, text=True, timeout=60
    )
    assert done.stdout.split() == ["stopped"] * 4, done.stderr
