"""What a command costs, with all its children. Memory is read from /proc."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    peak_mb: float  # Of the largest process, or of all together if that is more.
    printed: str


def measure(command, cwd=None, status=0, together=False):
    """`together` also samples the memory of all processes, which disturbs a short command."""
    line = list(map(str, command))
    with TemporaryFile("w+") as printed, TemporaryFile("w+") as errors:
        start_s = time.perf_counter()
        process = subprocess.Popen(line, stdout=printed, stderr=errors, cwd=cwd)
        sums_kb, ended = [0], threading.Event()

        def sample():
            while together and not ended.wait(0.25):
                sums_kb.append(_tree_kb(process.pid))

        threading.Thread(target=sample, daemon=True).start()
        _, state, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start_s
        ended.set()
        process.returncode = os.waitstatus_to_exitcode(state)
        printed.seek(0)
        errors.seek(0)
        if process.returncode != status:
            sys.exit(f"{' '.join(line)} failed:\n{errors.read()[-3000:]}")
        peak_mb = max(usage.ru_maxrss, *sums_kb) / 1024
        return Cost(usage.ru_utime + usage.ru_stime, wall_s, peak_mb, printed.read())


def least(costs):
    cpu_s, wall_s, peak_mb = (
        min(getattr(cost, name) for cost in costs) for name in ("cpu_s", "wall_s", "peak_mb")
    )
    return Cost(cpu_s, wall_s, peak_mb, costs[0].printed)


def apart(work, *arguments):
    """In a process of its own, because a child's peak memory starts from its parent's."""
    sys.stdout.flush()
    if (pid := os.fork()) == 0:
        try:
            work(*arguments)
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
        os._exit(0)
    if os.waitpid(pid, 0)[1]:
        sys.exit(f"{work.__name__} failed")


def heading():
    print(f"{'':58}{'ours':>10}{'other':>10}{'ratio':>8}{'target':>8}")


def row(title, ours, other, target=None):
    verdict = "" if target is None else f"{target:8}" + " MISS" * (ours / other > target)
    print(f"{title:58}{ours:10.3f}{other:10.3f}{ours / other:8.2f}{verdict}", flush=True)


def _tree_kb(pid):
    """Pages that a child shares with its parent count once."""
    with suppress(OSError, IndexError):
        own = Path(f"/proc/{pid}/smaps_rollup").read_text().split("\nPss:")[1].split()[0]
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return int(own) + sum(map(_tree_kb, children))
    return 0
