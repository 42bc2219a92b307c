"""One file from a server that misbehaves in each of the usual ways."""

import gzip
import json
import time

import ncompress
import pytest

from tecweb.archives.fetching import client
from tecweb.archives.fetching.cache import Cache
from tecweb.archives.fetching.fetcher import Fetcher
from tecweb.archives.fetching.needs import Need
from tecweb.archives.fetching.sources import load_sources
from tests.archive_servers import DAYS, bundle, orbits

DAY = DAYS[0]
WHOLE = orbits(DAY)
PACKED = gzip.compress(WHOLE)


def serve(archive, path="a.sp3", url="https://host/", more="", extra="", **limits):
    files = f'[{{products = ["orbits"], path = "{path}"{more}}}]'
    archive.configure(f'[[source]]\nname = "S"\nurl = "{url}"\n{extra}\nfiles = {files}', **limits)


def fetch(days=(DAY,)):
    with Fetcher(load_sources(), [], lambda entry: entry) as fetcher:
        fetcher.meet([Need("orbits", day) for day in days])
    return fetcher.report


def kept(tmp_path):
    return [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def answer(*details):
    return lambda request: request.answer(*details)


@pytest.fixture
def waits(monkeypatch):
    waits = []
    clock = type("Clock", (), {"sleep": waits.append, "monotonic": time.monotonic})
    monkeypatch.setattr(client, "time", clock)
    return waits


@pytest.mark.parametrize("url", ["https://host/", "ftp://host"])
def test_a_file_is_downloaded_once_and_then_comes_from_the_cache(archive, url):
    serve(archive, url=url)
    archive.put("host/a.sp3", WHOLE)
    assert [entry.fetch() for entry in fetch().files + fetch().files] == [WHOLE, WHOLE]
    assert archive.requests == ["host/a.sp3"]


@pytest.mark.parametrize("url", ["https://host/", "ftp://host/"])
@pytest.mark.parametrize("path", ["a.sp3", "no-folder/*.sp3"])
def test_an_absent_file_is_no_problem_and_is_not_asked_for_again(archive, url, path):
    serve(archive, path, url)
    report = fetch()
    assert (report.absent, report.problems) == ([Need("orbits", DAY)], [])
    assert len(archive.requests) <= 1


def test_waits_double_and_follow_the_servers_wish(archive, waits):
    serve(archive, tries=4, backoff_s=2)
    archive.put("host/a.sp3", WHOLE)
    archive.faults["a.sp3"] += [answer(b"", 503)] * 2 + [answer(b"", 429, {"Retry-After": 30})]
    report = fetch()
    assert (len(report.files), report.problems, waits) == (1, [], [2, 4, 30])


@pytest.mark.parametrize(
    ("name", "fault", "cause", "tries"),
    [
        ("a.sp3", answer(b"", 500), "status 500", 3),
        ("a.sp3", answer(b"", 403), "status 403", 1),
        ("a.sp3", answer(WHOLE[:9000], 200, {"Content-Length": len(WHOLE)}), "broke off", 3),
        ("a.sp3", answer(WHOLE[:9000], 200, {}), "cut short", 3),
        ("a.sp3", answer(b"10\r\nabc", 200, {"Transfer-Encoding": "chunked"}), "failed", 3),
        ("a.sp3.gz", answer(PACKED[:-4]), "cut short", 3),
        ("a.sp3.gz", answer(PACKED[:-8] + bytes(8)), "damaged", 3),
        ("a.sp3.Z", answer(ncompress.compress(WHOLE)[:9000]), "cut short", 3),
        ("a.sp3.gz", answer(b"\n<!DOCTYPE html><p>Please sign in"), "a web page", 1),
        ("a.sp3.gz", answer(gzip.compress(b"<html>Busy")), "nothing in a known format", 1),
        ("a.sp3", answer(b""), "nothing in a known format", 1),
        ("a.sp3", lambda request: None, "connection failed", 3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_download_is_reported_and_never_kept(archive, tmp_path, name, fault, cause, tries):
    serve(archive, name)
    archive.faults[name] += [fault] * 3
    report = fetch()
    (problem,) = report.problems
    assert problem.startswith(f"S, {name}: ")
    assert cause in problem
    assert (report.files, kept(tmp_path), len(archive.requests)) == ([], [], tries)


def test_a_flaw_inside_intact_gzip_is_the_authors_and_the_file_is_kept(archive):
    serve(archive, "a.sp3.gz")
    archive.put("host/a.sp3.gz", WHOLE[:-3000])
    (entry,) = fetch().files
    assert "cut short" in entry.summary.warnings[0]


def test_a_file_of_another_day_is_not_taken(archive):
    serve(archive)
    archive.put("host/a.sp3", orbits(DAYS[1]))
    assert fetch().files == []


def test_a_broken_ftp_transfer_is_repeated_on_a_new_connection(archive):
    serve(archive, url="ftp://host/")
    archive.put("host/a.sp3", WHOLE)
    archive.faults["a.sp3"] += [lambda ftp: ftp.close(), lambda ftp: ftp.respond("426 Aborted.")]
    assert [entry.fetch() for entry in fetch().files] == [WHOLE]


def test_a_silent_server_times_out_and_is_then_left_alone(archive):
    serve(archive, "{day}.sp3", timeout_s=0.05, tries=1)
    for day in DAYS:
        archive.faults[f"{day:%d}.sp3"].append(lambda request: request.rfile.read())
    assert fetch(DAYS).problems == [
        "S, 04.sp3: the server did not answer in time",
        "S, 05.sp3: the server did not answer in time",
        "S: not asked further, because the server did not answer in time",
    ]


def test_a_download_that_trickles_is_ended(archive):
    def trickle(request):
        request.answer(WHOLE[:10], 200, {})
        time.sleep(0.1)
        request.wfile.write(WHOLE[10:20])

    serve(archive, file_time_s=0.05, tries=1)
    archive.faults["a.sp3"].append(trickle)
    assert fetch().problems == ["S, a.sp3: it took longer than 0.05 s"]


@pytest.mark.parametrize("url", ["https://host/", "ftp://host/"])
def test_the_size_limit(archive, tmp_path, url):
    serve(archive, url=url, file_mib=0.01)
    archive.put("host/a.sp3", WHOLE)
    assert fetch().problems == ["S, a.sp3: it is larger than the limit of 0.01 MiB"]
    assert kept(tmp_path) == []


def test_redirects_are_followed_and_do_not_name_the_file(archive):
    serve(archive)
    archive.put("store/0123", WHOLE)
    archive.faults["a.sp3"].append(answer(b"", 302, {"Location": f"{archive.http}store/0123?s=1"}))
    assert [entry.name for entry in fetch().files] == ["a.sp3"]


@pytest.mark.parametrize("where", ["file", "ftp", "circle"])
def test_other_redirects_are_refused(archive, where):
    serve(archive)
    archive.put("host/b.sp3", WHOLE)
    target = {
        "file": (archive.root / "host/b.sp3").as_uri(),
        "ftp": f"{archive.ftp}host/b.sp3",
        "circle": "a.sp3",
    }[where]
    archive.faults["a.sp3"] += [answer(b"", 302, {"Location": target})] * 20
    report = fetch()
    assert (report.files, archive.asked_for("b.sp3")) == ([], 0)
    assert "redirects in a circle, or to a scheme that is not allowed" in report.problems[0]


@pytest.mark.parametrize(
    ("url", "extra"),
    [("https://host/", ""), ("https://host/", 'backend = "swarm"'), ("ftp://host/", "")],
)
def test_listings_are_read_to_their_last_page_and_the_highest_version_wins(archive, url, extra):
    serve(archive, "f/x_{doy}_v{version}.SP3", url, extra=extra)
    for name in ("a", "b", "c", "x_064_v10.sp3", "x_064_v9.sp3", "x_065_v1.sp3", "x_064_v11.txt"):
        archive.put(f"host/f/{name}", orbits(DAYS["065" in name]))
    assert [entry.name for entry in fetch(DAYS).files] == ["x_064_v10.sp3", "x_065_v1.sp3"]


@pytest.mark.parametrize("backend", ["http", "swarm"])
def test_names_in_a_listing_cannot_leave_the_folder(archive, backend):
    serve(archive, "f/*.sp3", extra=f'backend = "{backend}"')
    for path in ("host/up.sp3", "host/f/.hidden.sp3", "host/f/fine.sp3"):
        archive.put(path, WHOLE)
    names = ["..%2Fup.sp3", "..\\up.sp3", ".hidden.sp3", "a b.sp3", "fine.sp3"]
    page = "".join(f'<a href="{name}">' for name in names)
    if backend == "swarm":
        page = json.dumps({"results": [{"name": name} for name in ["../up.sp3", *names]]})
    archive.faults["f"] += [answer(page.encode())] * 2
    assert [entry.name for entry in fetch().files] == ["fine.sp3"]
    assert [path for path in archive.requests if "sp3" in path] == ["host/f/fine.sp3"]


@pytest.mark.parametrize("kind", ["zip", "tgz"])
def test_only_wanted_members_of_an_archive_are_kept(archive, tmp_path, kind):
    serve(archive, f"day.{kind}", more=', keep = ["ORB_*"]')
    members = {"../../ORB_1.sp3": WHOLE, "OTHER.sp3": orbits(DAY, "rapid"), "ACC.txt": bytes(10**6)}
    whole = bundle(kind, members)
    archive.faults[f"day.{kind}"] += [answer(whole[:-30]), answer(whole)]
    (entry,) = fetch().files
    assert (entry.name, gzip.decompress(entry.fetch())) == ("ORB_1.sp3.gz", WHOLE)
    assert len(archive.requests) == 2
    assert sorted(path.name for path in kept(tmp_path)) == sorted([entry.sha256, "index.json"])


def test_a_damaged_copy_in_the_cache_is_downloaded_again(archive, tmp_path):
    serve(archive)
    archive.put("host/a.sp3", WHOLE)
    (entry,) = fetch().files
    next((tmp_path / "cache").rglob(entry.sha256)).write_bytes(WHOLE[:-500])
    assert [entry.fetch() for entry in fetch().files] == [WHOLE]


def test_the_cache_drops_what_was_used_longest_ago(archive, tmp_path):
    serve(archive, "{day}.sp3")
    for day in DAYS:
        archive.put(f"host/{day:%d}.sp3", orbits(day))
    for day in (*DAYS, DAYS[0]):
        fetch([day])
    Cache(tmp_path / "cache").trim(2.5 * len(WHOLE))
    archive.requests.clear()
    assert len(fetch(DAYS).files) == 3
    assert archive.requests == ["host/05.sp3"]
