"""HTTP and FTP servers on loopback, laid out as the archives are, and files to put on them."""

import gzip
import io
import json
import logging
import re
import socket
import tarfile
import threading
import zipfile
from collections import defaultdict
from contextlib import contextmanager
from datetime import date
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, unquote, urlsplit

import ncompress
import numpy as np
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from processing.formats import sp3
from processing.formats.contents import SIMULATED_MARK
from processing.formats.indices import write as write_indices
from processing.gnss.samples import ClockSamples, OrbitSamples, SpaceWeather
from processing.gnss.time import DAY_S, day_start_s, gps_week_and_day
from processing.simulation import Scenario, simulate
from processing.simulation.observations import Simulator
from tecweb.archives.fetching.sources import SHIPPED, VARIABLE

LOOPBACK = "127.0.0.1"
DAYS = [date(2024, 3, 4), date(2024, 3, 5), date(2024, 3, 6)]
PAGE = 2  # Names on a page of any listing.
LIMITS = {"timeout_s": 20, "backoff_s": 0}


class Web(BaseHTTPRequestHandler):
    def do_GET(self):
        archive, address = self.server.archive, urlsplit(self.path)
        query, path = dict(parse_qsl(address.query)), unquote(address.path).lstrip("/")
        path += query.get("file", "")
        archive.requests.append(path)
        place = archive.root / path
        if faults := archive.faults[place.name]:
            faults.pop(0)(self)
        elif query.get("do") == "list":
            start = int(query["pos"])
            names = sorted(file.name for file in place.glob("*"))[start : start + PAGE]
            self.answer(json.dumps({"results": [{"name": name} for name in names]}).encode())
        elif place.is_dir():
            start, names = int(query.get("from", 0)), sorted(p.name for p in place.iterdir())
            links = [f'<a href="{name}">{name}</a>' for name in ["../", *names[start:][:PAGE]]]
            links += [f'<a rel="next" href="?from={start + PAGE}">'] * (start + PAGE < len(names))
            self.answer("".join(links).encode())
        elif place.is_file():
            self.answer(place.read_bytes())
        else:
            self.answer(b"<html>Not found</html>", 404)

    def answer(self, body=b"", status=200, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} if headers is None else headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *details):
        pass


class Archive:
    """Both servers show one folder, which has a subfolder for each host of the shipped sources."""

    def __init__(self, folder):
        self.root, self.sources = folder / "archive", folder / "sources.toml"
        self.root.mkdir()
        self.requests = []
        self.faults = defaultdict(list)  # By file name: functions that answer in its place, once.
        self.http = self.ftp = ""

    def configure(self, text=None, **limits):
        """Write a sources file. By default it is the shipped one, moved to these servers."""
        text = SHIPPED.read_text() if text is None else text
        servers = {"https": self.http, "ftp": self.ftp}
        text = re.sub(r"\b(https|ftp)://", lambda found: servers[found[1]], text)
        assert set(re.findall(r"://([^:/]*)", text)) <= {LOOPBACK}
        lines = (f"{name} = {value}\n" for name, value in (LIMITS | limits).items())
        self.sources.write_text(f"{text}\n[limits]\n{''.join(lines)}")

    def put(self, path, data):
        """Store a file, compressed as its name says. It appears at once, and whole."""
        if path.endswith(".gz"):
            data = gzip.compress(data, 1, mtime=0)
        elif path.endswith(".Z"):
            data = ncompress.compress(data)
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / ".draft").write_bytes(data)
        (self.root / ".draft").replace(self.root / path)
        return Path(path).name

    def put_orbits(self, day, grade="final", hour=0, host="igs.bkg.bund.de/root_ftp/IGS"):
        """An IGS product under its long name. An ultra-rapid starts on `day` at `hour`."""
        code = {"final": "FIN", "rapid": "RAP", "ultra-rapid": "ULT"}[grade]
        name = f"IGS0OPS{code}_{day:%Y%j}{hour:02}00_0{1 + (code == 'ULT')}D_15M_ORB.SP3.gz"
        path = f"{host}/products/{gps_week_and_day(day)[0]}/{name}"
        return self.put(path, orbits(day, grade, hour))

    def put_station(self, day, name="SIMG"):
        path = f"obs/{day:%Y/%j}/{name}00XXX_R_{day:%Y%j}0000_01D_30S_MO.crx.gz"
        return self.put(f"igs.bkg.bund.de/root_ftp/IGS/{path}", made(day, "_MO.rnx", name))

    def put_biases(self, day):
        path = f"{day:%Y}/CAS0OPSRAP_{day:%Y%j}0000_01D_01D_DCB.BIA.gz"
        return self.put(f"data.bdsmart.cn/pub/product/bias/{path}", made(day, ".BIA"))

    def put_indices(self, day):
        return self.put("kp.gfz.de/app/files/Kp_ap_Ap_SN_F107_since_1932.txt", indices(day))

    def asked_for(self, name):
        return sum(path.endswith(name) for path in self.requests)


@contextmanager
def serving(folder, monkeypatch):
    """An archive that is the only source. Looking up any other host fails the test."""
    archive = Archive(folder)
    look_up = socket.getaddrinfo

    def loopback_only(host, *details, **named):
        assert host in (LOOPBACK, "localhost"), f"a test tried to reach {host}"
        return look_up(host, *details, **named)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setattr("tecweb.archives.fetching.fetcher.default_folder", lambda: folder / "cache")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv(VARIABLE, str(archive.sources))
    with _web_server(archive) as archive.http, _ftp_server(archive) as archive.ftp:
        archive.configure()
        yield archive


@contextmanager
def _web_server(archive):
    with ThreadingHTTPServer((LOOPBACK, 0), Web) as server:
        server.archive = archive
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def _ftp_server(archive):
    class Handler(FTPHandler):
        authorizer = DummyAuthorizer()

        def ftp_RETR(self, file):
            archive.requests.append(str(Path(file).relative_to(archive.root)))
            faults = archive.faults[Path(file).name]
            return faults.pop(0)(self) if faults else super().ftp_RETR(file)

    Handler.authorizer.add_anonymous(str(archive.root))
    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    server, stop = FTPServer((LOOPBACK, 0), Handler, IOLoop()), threading.Event()

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield f"ftp://{LOOPBACK}:{server.address[1]}/"
    finally:
        stop.set()
        thread.join()


def scenario(name="SIMG"):
    receiver = "leo" if name == "SIML" else "station"
    return Scenario(len(DAYS), 1, DAYS[0], receiver, name, hours=3, interval_s=30)


@cache
def _simulation(name):
    with TemporaryDirectory() as folder:
        simulate(Path(folder), scenario(name))
        return {path.name: path.read_bytes() for path in Path(folder).glob("*.*")}


def made(day, ending, name="SIMG"):
    """A simulated file of one of DAYS, without the mark, so that it passes for an archive's."""
    files = _simulation(name)
    (found,) = (file for file in files if file.endswith(ending) and f"{day:%Y%j}" in file)
    return files[found].replace(SIMULATED_MARK.encode(), b" " * len(SIMULATED_MARK))


def indices(last):
    time_s = np.arange(day_start_s(date(2023, 12, 1)), day_start_s(last) + 1, DAY_S)
    ones = np.ones((len(time_s), 8))
    return write_indices(SpaceWeather(time_s, 100 * ones[:, 0], 2 * ones), ())


@cache
def orbits(day, grade="final", hour=0, stated=True):
    """The GPS orbits and clocks that go with `made`, as a product of a grade."""
    satellites = Simulator(scenario()).satellites
    start_s = day_start_s(day) + 3600 * hour
    epochs_s = start_s + np.arange(0, DAY_S * (1 + (grade == "ultra-rapid")), 900)
    row = np.repeat(np.arange(len(satellites)), len(epochs_s))
    time_s = np.tile(epochs_s, len(satellites))
    satellite, predicted = satellites.satellite[row], time_s >= start_s + DAY_S
    samples = OrbitSamples(satellite, time_s, satellites.position_m(row, time_s), predicted)
    clocks = ClockSamples(satellite, time_s, 1e9 * satellites.clock_s(row, time_s), predicted)
    remark = f"{grade.upper()} ORBITS" if stated else f"SOLUTION {len(grade)}"
    return sp3.write(samples, clocks, "IGS", [remark])


def bundle(kind, members):
    """A zip, tar or tgz file."""
    stream = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(stream, "w") as bundled:
            for name, data in members.items():
                bundled.writestr(name, data)
        return stream.getvalue()
    with tarfile.open(fileobj=stream, mode="w" if kind == "tar" else "w:gz") as bundled:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            bundled.addfile(info, io.BytesIO(data))
    return stream.getvalue()
