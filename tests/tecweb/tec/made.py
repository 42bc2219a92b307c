"""Short TEC runs, the command's results for the same files, and the plots in a page."""

import json
import re
from datetime import date
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from click.testing import CliRunner

from processing.simulation import Scenario, simulate
from tecweb.cli import tecweb
from tecweb.runs.queue.runner import drain
from tecweb.runs.services import publish, submit_run
from tests.tecweb import team

FIRST, SECOND, THIRD = (date(2020, 3, day) for day in (1, 2, 3))


def satellite_dataset():
    return team.dataset_of(team.files())


def dataset_with_half_a_day():
    """As `satellite_dataset`, but the second day's observations break off halfway."""
    files = team.files()
    name = sorted(team.files(team.OBSERVATIONS))[1]
    files[name] = files[name][: files[name].index(b"> 2020 03 02 01 30") + 20]
    return team.dataset_of(files, "Cut short")


@cache
def station_files():
    """SIMG and SIMH, 63 km apart, on the morning of one day."""
    common = {"receiver": "station", "systems": "GE", "interval_s": 60, "hours": 8, "seed": 3}
    with TemporaryDirectory() as folder:
        simulate(Path(folder), Scenario(**common))
        simulate(
            Path(folder), Scenario(**common, name="SIMH", latitude_deg=47.4, longitude_deg=8.6)
        )
        return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def run_of(dataset, first=None, last=None, published=False, **values):
    run = submit_run(dataset, "tec", values, first, last)
    drain()
    run.refresh_from_db()
    if published:
        publish(run)
    return run


def command_output(inputs, folder, *arguments):
    """The files that `tecweb tec` writes for these inputs, by their path in its folder."""
    (folder / "in").mkdir(parents=True)
    for name, data in inputs.items():
        (folder / "in" / name).write_bytes(data)
    out = folder / "out"
    result = CliRunner().invoke(tecweb, ["tec", str(folder / "in"), "--out", str(out), *arguments])
    assert result.exit_code == 0, result.output
    return {str(p.relative_to(out)): p.read_bytes() for p in out.rglob("*") if p.is_file()}


def download(client, product, format_name):
    response = client.get(f"/api/v1/products/{product.pk}/download?format={format_name}")
    assert response.status_code == 200, response.content
    return re.search('filename="(.*)"', response["Content-Disposition"])[1], response.content


def adopted(run):
    return [product.adopted_dcbs[0] for product in run.products.order_by("date")]


def figure(response, name):
    assert response.status_code == 200
    return json.loads(re.search(rf'id="{name}"><script[^>]*>(.*?)</script>', response.text)[1])


def traces(response, name):
    return {trace.get("name"): trace for trace in figure(response, name)["data"]}
