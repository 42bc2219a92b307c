"""Memory for a four-system day at 1 Hz, and the pages' answers beside 100 slow downloads of it.

    python -m tests.benchmarks.downloads FOLDER [command] [site] [readers]

FOLDER keeps the inputs and an installation, 2 GB in all. Memory is read from /proc. The readers
also go through nginx if it is on the PATH. This takes about ten minutes.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median

from processing.tec.products import FORMATS
from tests.benchmarks import costs, large_inputs
from tests.processes import NO_ARCHIVES, TECWEB, Process, free_port, wait_until
from tests.slow_readers import NGINX, answer_s, nginx, slow_readers, statuses

WEB_MB, WORK_MB, PAGE_S = 500, 900, 1.0
DAY = "start=2020-03-01Z&stop=2020-03-02Z"
PAGES = ["/healthz", "/", "/products/", "/products/1/"]
DOWNLOADS = [
    *(f"/api/v1/products/1/download?format={name}" for name in (*FORMATS, "ionex")),
    "/api/v1/products.zip?format=csv",
    "/api/v1/networks.zip",
    *(f"/api/v1/links?columns=all&format={name}" for name in ("csv", "parquet", "netcdf")),
    *(f"/hapi/data?dataset=SIMG_SIMULATED/{name}&{DAY}" for name in ("links", "epochs", "vtec")),
]
OTHERS = ["/runs/1/", "/products/1/arcs/", "/api/v1/products/1/arcs/3", "/api/v1/files/3/content"]


def row(title, value, limit, unit):
    print(f"{title:78}{value:8.4g} {unit}{' MISS' * (value > limit)}", flush=True)


def command(inputs, folder):
    for names in (*([name] for name in (*FORMATS, "ionex")), FORMATS):
        formats = [f"--format={name}" for name in names]
        cost = costs.measure([*TECWEB, "tec", inputs, "--out", folder / "out", *formats])
        row(f"tecweb tec, {' '.join(names)} ({cost.cpu_s:.1f} s CPU)", cost.peak_mb, WORK_MB, "MB")
        shutil.rmtree(folder / "out")


@contextmanager
def peak_mb(process):
    """The highest memory of any process of this family, from now on."""
    peaks, ended = [0.0], threading.Event()

    def family(pid):
        children = []
        with suppress(OSError):
            children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return [pid, *(one for child in children for one in family(child))]

    def sample():
        for pid in family(process.popen.pid):
            with suppress(OSError, TypeError):
                status = Path(f"/proc/{pid}/status").read_text()
                peaks.append(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024)

    def watch():
        while not ended.wait(0.02):
            sample()

    (thread := threading.Thread(target=watch, daemon=True)).start()
    yield lambda: sample() or max(peaks)
    ended.set()
    thread.join()


@contextmanager
def serving(folder, *arguments, **more):
    port = free_port()
    env = os.environ | more
    with Process(
        "serve", "--port", port, *arguments, log=folder / "log", env=env, quiet=True
    ) as web:

        def answers():
            with suppress(OSError):
                return answer_s(port, "/healthz")

        wait_until(answers, "the site")
        yield web, port
        assert "Traceback" not in web.output, web.output


def curl(port, token, path, *arguments):
    line = ["curl", "-fsSN", "-H", f"Authorization: Bearer {token}", *arguments]
    done = subprocess.run([*line, f"http://127.0.0.1:{port}{path}"], capture_output=True)
    assert not done.returncode, (path, done.stderr)
    return done.stdout


def site(inputs, folder):
    shutil.rmtree(folder / "home", ignore_errors=True)
    code = (
        "from tecweb.accounts.services import create_token, create_user\n"
        "print(create_token(create_user('operator', ['administrator']), 'benchmark')[1])"
    )
    token = subprocess.check_output([*TECWEB, "manage", "shell", "-c", code], text=True).split()[-1]
    with (
        serving(folder, "--only", "web", "--processes", 1) as (web, port),
        Process("worker", log=folder / "worker.log", quiet=True) as worker,
    ):

        def post(path, **body):
            return curl(port, token, f"/api/v1{path}", "--json", json.dumps(body))

        wait_until(lambda: json.loads(curl(port, token, "/healthz"))["workers"], "the worker")
        post("/datasets", name="1 Hz")
        with peak_mb(web) as of_web, peak_mb(worker) as of_worker:
            files = [f"-Ffiles=@{path}" for path in sorted(inputs.glob("SIM*"))]
            curl(port, token, "/api/v1/datasets/1/files", *files)
            row("POST /files, web", of_web(), WEB_MB, "MB")
            row("POST /files, worker", of_worker(), WORK_MB, "MB")
            post("/runs", dataset=1, kind="tec")
            wait_until(lambda: b'"succeeded"' in _status(port, token), "the run", 900)
            row("The run, worker", of_worker(), WORK_MB, "MB")
        post("/runs/1/publish")
    # One web process takes one request after the other, so what it keeps counts too.
    with serving(folder, "--only", "web", "--processes", 1) as (web, port):
        for path in (*PAGES[1:], *OTHERS, *DOWNLOADS):
            with peak_mb(web) as highest:
                start_s = time.perf_counter()
                curl(port, token, path, "-o", os.devnull)
                row(f"{path} ({time.perf_counter() - start_s:.1f} s)", highest(), WEB_MB, "MB")
            time.sleep(1)  # For a process that is being replaced.


def _status(port, token):
    time.sleep(1)
    return json.dumps(json.loads(curl(port, token, "/api/v1/runs/1"))["status"]).encode()


def time_pages(port, title, seconds):
    times_s, end_s = {page: [] for page in PAGES}, time.monotonic() + seconds
    while time.monotonic() < end_s:
        for page in PAGES:
            times_s[page].append(answer_s(port, page))
            time.sleep(0.2)
    for page, own in times_s.items():
        about = f"  {title}, slowest of {len(own)} of {page} (median {median(own):.2f} s)"
        row(about, max(own), PAGE_S, "s")


def readers(inputs, folder):
    for proxied in (False, True)[: 1 + bool(NGINX)]:
        with ExitStack() as stack:
            proxies = {"TECWEB_PROXY_COUNT": str(int(proxied))}
            web, port = stack.enter_context(serving(folder, "--processes", 1, **proxies))
            if proxied:
                port = stack.enter_context(nginx(folder / "nginx", port, folder / "home/files"))
            highest = stack.enter_context(peak_mb(web))
            for page in PAGES * 4:
                answer_s(port, page)
            print(f"100 slow readers{' behind nginx' * proxied}")
            waiting = stack.enter_context(slow_readers(port, DOWNLOADS))
            time_pages(port, "While files are made", 30)
            print(f"  {dict(statuses(waiting))}")
            time_pages(port, "While they are sent", 15)
            print(f"  Largest process: {highest():.0f} MB")


def main(folder, *parts):
    folder = Path(folder).absolute()
    inputs = folder / "inputs"
    if not inputs.exists():
        costs.apart(large_inputs.fast_station, inputs, 24)
    for name in [name for name in os.environ if re.match("TECWEB_|DATABASE_URL|REDIS_URL", name)]:
        del os.environ[name]
    os.environ.update(NO_ARCHIVES, TECWEB_HOME=str(folder / "home"))
    for part in (command, site, readers):
        if part.__name__ in parts or not parts:
            part(inputs, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
