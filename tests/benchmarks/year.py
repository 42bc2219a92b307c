"""A simulated year through the queue on PostgreSQL and Redis, beside the bare library.

    python -m tests.benchmarks.year [--days 365] [--data FOLDER]

It makes databases of its own on the server of DATABASE_URL, and uses REDIS_URL; both default to
127.0.0.1. The simulated files are kept in FOLDER for the next time. Memory is read from /proc.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg

from tests.processes import ROOT, TECWEB, Process
from tests.web_fixtures import with_new_name

DATABASE_URL = os.environ.get("DATABASE_URL", "postgres://postgres@127.0.0.1/postgres")
REDIS_URL = os.environ.get("REDIS_URL", "redis://127.0.0.1:6379/0")


@dataclass
class Timing:
    storing_s: float
    running_s: float
    cpu_s: float
    memory_mb: list[float]  # Of the largest worker process, each half second.

    @property
    def wall_s(self):
        return self.storing_s + self.running_s


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def pool_memory_mb(worker):
    pid = worker.popen.pid
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    pages = max(int(Path(f"/proc/{child}/statm").read_text().split()[1]) for child in children)
    return pages * resource.getpagesize() / 1e6


@contextmanager
def new_database():
    url = with_new_name(DATABASE_URL)
    name = psycopg.conninfo.conninfo_to_dict(url)["dbname"]
    with psycopg.connect(DATABASE_URL, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield url
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def bare(data):
    """`tecweb tec` is the library alone: the same days to the same netCDF, without Django."""
    with tempfile.TemporaryDirectory() as out:
        started, cpu_s = time.monotonic(), children_cpu_s()
        command = [*TECWEB, "tec", "--jobs", "1", data, "--out", out, "--format", "netcdf"]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
        return Timing(0, time.monotonic() - started, children_cpu_s() - cpu_s, [])


def queued(data, days, count):
    with ExitStack() as stack:
        home, url = (
            stack.enter_context(tempfile.TemporaryDirectory()),
            stack.enter_context(new_database()),
        )
        env = os.environ | {"TECWEB_HOME": home, "DATABASE_URL": url, "REDIS_URL": REDIS_URL}
        subprocess.run([*TECWEB, "runs"], env=env, cwd=ROOT, check=True, capture_output=True)
        database = stack.enter_context(psycopg.connect(url, autocommit=True))
        cpu_s = children_cpu_s()
        logs = [Path(home, f"worker-{number}.log") for number in range(count)]
        workers = [
            stack.enter_context(Process("worker", env=env, log=log, quiet=True)) for log in logs
        ]
        for worker in workers:
            worker.wait_to_say("is ready")
        started = time.monotonic()
        subprocess.run(
            [*TECWEB, "submit", data], env=env, cwd=ROOT, check=True, capture_output=True
        )
        stored, memory_mb = time.monotonic(), []
        while not database.execute("SELECT finished_at FROM runs_run").fetchone()[0]:
            memory_mb.append(max(map(pool_memory_mb, workers)))
            time.sleep(0.5)
        ended = time.monotonic()
        done = database.execute("SELECT count(*) FROM runs_day WHERE status = 'succeeded'")
        assert done.fetchone()[0] == days, workers[0].output[-2000:]
        for worker in workers:  # Their CPU time counts once they have been waited for.
            worker.popen.terminate()
            worker.popen.wait()
        return Timing(stored - started, ended - stored, children_cpu_s() - cpu_s, memory_mb)


def report(library, one, two):
    print(f"{'':12} {'storing':>9} {'running':>9} {'in all':>9} {'CPU':>9}")
    for name, t in (("library", library), ("one worker", one), ("two workers", two)):
        print(f"{name:12}", *(f"{s:7.1f} s" for s in (t.storing_s, t.running_s, t.wall_s, t.cpu_s)))
    print(
        f"Overhead: {one.wall_s / library.wall_s - 1:+.0%} from files to results, "
        f"{one.running_s / library.wall_s - 1:+.0%} for the run alone, "
        f"{one.cpu_s / library.cpu_s - 1:+.0%} in CPU time, servers apart (target: under 25 %)"
    )
    print(
        f"Two workers: {one.running_s / two.running_s:.2f} times as fast for the run, "
        f"{one.wall_s / two.wall_s:.2f} with storing (target: 1.7)"
    )
    quarter = len(one.memory_mb) // 4
    peaks = (max(one.memory_mb[n * quarter : (n + 1) * quarter + 3]) for n in range(4))
    print("Worker memory by quarter of the run:", ", ".join(f"{mb:.0f} MB" for mb in peaks))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--data", type=Path, default=ROOT / "build" / "year")
    arguments = parser.parse_args()
    try:
        psycopg.connect(DATABASE_URL).close()
    except psycopg.OperationalError as error:
        sys.exit(f"This benchmark needs PostgreSQL and Redis: set DATABASE_URL. {error}")
    days = arguments.days
    data = arguments.data.resolve() / f"{days}-days"
    if not data.exists():
        draft = data.with_suffix(".partial")
        subprocess.run([*TECWEB, "simulate", "--out", draft, "--days", str(days)], check=True)
        draft.rename(data)
    print(f"{days} days; {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} at the start")
    report(bare(data), queued(data, days, 1), queued(data, days, 2))


if __name__ == "__main__":
    main()
