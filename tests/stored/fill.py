"""Fill an empty installation with a little of everything, and print an administrator's token."""

import gzip
import re
import tempfile
from datetime import date
from pathlib import Path

from processing.simulation import Scenario, simulate
from processing.simulation.clocks import simulate_clocks
from processing.simulation.network import Network, simulate_network
from processing.simulation.network import Site as Station
from tecweb.cli.startup import installation
from tests.stored.client import PASSWORD, USER, Site

SHORT = {"hours": 1.5, "interval_s": 60, "slips_per_day": 200, "gaps_per_day": 0}
SPARSE = {"multipath_method": "grid"}  # A smooth map fills the sky, and takes 250 kB a day.
STATION = SHORT | {"receiver": "station"}


def simulated(*scenarios, simulate=simulate):
    with tempfile.TemporaryDirectory() as folder:
        for scenario in scenarios:
            simulate(Path(folder), scenario)
        paths = sorted(Path(folder).glob("*.*"))
        return {path.name: first_hours(path.read_bytes(), path.name) for path in paths}


def first_hours(data, name):
    """Whole days of orbits would be most of the installation's size."""
    if not name.endswith(".SP3"):
        return data
    header, *epochs = data.split(b"\n*  ")
    count = 16 if "_15M_" in name else 200
    header = b"%s%7d%s" % (header[:32], count, header[39:])
    return b"\n*  ".join([header, *epochs[:count]]) + b"\nEOF\n"


def dataset(site, name, files):
    number = site.post("/datasets", name=name, description="Simulated, für später")["id"]
    site.upload(f"/datasets/{number}/files", "files", files)
    return number


def run(site, dataset, title, status="succeeded", publish=True, **body):
    done = site.finish(site.post("/runs", dataset=dataset, title=title, **body))
    assert done["status"] == status, (
        title,
        [d["error"] for d in site.items(f"/runs/{done['id']}/days")],
    )
    if publish:
        site.post(f"/runs/{done['id']}/publish")
    return done["id"]


def add_tec(site):
    files = simulated(Scenario(days=3, **SHORT))
    # The second day must place itself by its codes, and the third has no orbits at all.
    files = {k: v for k, v in files.items() if not re.search(r"0620000.*30S|0630000.*ORB", k)}
    files["indices.txt.gz"] = gzip.compress(files.pop("SIM_Kp_F107_2020061.txt"), mtime=0)
    orbit = dataset(site, "In orbit", files | {"notes.txt": b"No input at all.\n"})
    run(site, orbit, "With a failed day", "partial", settings=SPARSE)
    site.post(f"/datasets/{orbit}/multipath-map", receiver=["SIML"])
    first_day = {"publish": False, "last": "2020-03-01"}
    run(site, orbit, "With a stored map", preset="stored-map", **first_day)
    run(site, orbit, "With the defaults", last="2020-03-01")
    run(site, orbit, "Slips", kind="slips", settings={"trials_per_pair": 1}, last="2020-03-01")

    near = Scenario(name="SIMH", latitude_deg=47.4, **STATION)
    ground = dataset(site, "On the ground", simulated(Scenario(**STATION), near))
    settings = SPARSE | {"elevation_limit": 20}
    run(site, ground, "Two stations", settings=settings)
    higher = settings | {"elevation_limit": 60}
    worse = run(site, ground, "Held back", publish=False, settings=higher)
    site.post(f"/runs/{worse}/publish?hold_back_worse=true")
    assert all(day["held_back"] for day in site.items(f"/runs/{worse}/days"))
    site.post(f"/runs/{worse}/archive")
    site.post("/receivers/3", "patch", name="RENAMED")


def add_baselines(site):
    stations = Station("SIMA", interval_s=120), Station("SIMB", 1, 2, interval_s=120)
    scenario = Scenario(receiver="station", hours=1, first_day=date(2018, 9, 1))
    files = simulated(Network(stations, scenario), simulate=simulate_network)
    del files["SIM_ANTENNAS.ATX"]
    number = dataset(site, "A baseline", files)
    upload = site.upload(f"/datasets/{number}/uploads", "file", {"notes.txt": b"By a worker.\n"})
    run(site, number, "Baselines", kind="baselines")
    assert site.get(f"/datasets/{number}/uploads/{upload['id']}").json()["status"] != "queued"


def add_clocks(site):
    clocks = simulate_clocks(Scenario(days=3, first_day=date(2021, 6, 6), systems="J"))
    files = {f"ultra-rapid-{day}.sp3": clocks.ultra_rapid_sp3(day) for day in range(3)}
    number = dataset(site, "Clocks", files | {"vehicles.snx": clocks.vehicle_table()})
    run(site, number, "Clocks", kind="clocks", first="2021-06-08")
    site.post("/clocks/live", name="live", public=True)
    site.feed_clocks("live", range(20))

    recipe = {"kind": "clocks", "dataset": number, "settings": {"predictor": "linear"}}
    days = {"first": "2021-06-09", "last": "2021-06-09", "fetch": False}
    schedule = site.post("/schedules", name="Daily clocks", **recipe, **days)["id"]
    site.post(f"/schedules/{schedule}/checks")
    site.work()
    site.post(f"/schedules/{schedule}", "patch", paused=True)


def add_people(site):
    site.post("/users", username="operator", roles=["operator"])
    former = site.post("/users", username="former", roles=["reviewer"])
    site.post(f"/users/{former['id']}", "patch", is_active=False)
    site.post("/tokens", name="revoked")
    site.client.delete("/api/v1/tokens/2")
    site.post("/reviews", products=[1, 2], state="flagged", comment="A step of 2 TECU at 00:40?")
    site.post("/reviews", products=[1], state="accepted")
    site.post("/receivers/1/hardware-changes", day="2020-03-05", description="Spare receiver")
    table = b"date,temperature (K)\n2020-03-01,290.5\n2020-03-02,291.25\n"
    site.upload("/overlays", "file", {"temperature.csv": table})
    site.post("/publisher", "patch", institution="An institute", address="https://tec.example")


def add_unfinished(site):
    """An upgrade finds one run that lacks only its series step, and one that has not begun."""
    (done,) = (run for run in site.items("/runs") if run["title"] == "Two stations")
    site.post(f"/runs/{done['id']}/again", title="Left running")
    site.work(tasks=done["days_total"])
    site.post(f"/runs/{done['id']}/again", title="Left queued")


if __name__ == "__main__":
    with installation():
        from tecweb.accounts.services import create_token, create_user

        _, token = create_token(create_user(USER, ["administrator"], PASSWORD), "script")
        for add in (add_tec, add_clocks, add_baselines, add_people, add_unfinished):
            add(Site(token))
        print(token)
