"""Users, small input files and a quick kind of run, for tests of pages and the API."""

import io
import tempfile
import zipfile
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from processing.formats.contents import SIMULATED_MARK, Role
from processing.settings import Preset, setting
from processing.simulation import Scenario, simulate
from processing.tec.plan import plan_days
from tecweb.accounts.services import create_token, create_user
from tecweb.datasets.services import add_upload, create_dataset
from tecweb.runs.kinds import KINDS, DaySpec, Outcome, RunKind

OBSERVATIONS, GNSS_ORBITS, BIASES = "_MO.rnx", "_15M_ORB.SP3", "_DCB.BIA"
LAST_ORBIT = "SIM0MGXFIN_20200630000_01D_15M_ORB.SP3"
MARKUP = '<img src=x onerror="alert(1)">'


@cache
def _simulation():
    with tempfile.TemporaryDirectory() as folder:
        simulate(Path(folder), Scenario(days=3, seed=1, interval_s=30, hours=3))
        return {p.name: p.read_bytes() for p in sorted(Path(folder).iterdir()) if p.is_file()}


def files(*endings, without=(), marked=True):
    """Inputs of receiver SIML for 2020-03-01 to 2020-03-03. Unmarked, they pass for real ones."""
    mark = SIMULATED_MARK.encode()
    return {
        name: data if marked else data.replace(mark, b"x" * len(mark))
        for name, data in _simulation().items()
        if name.endswith(endings or "") and name not in without
    }


def dataset_of(inputs, name="March"):
    dataset = create_dataset(name)
    for file_name, data in inputs.items():
        add_upload(dataset, file_name, data)
    return dataset


_outcomes = {}


@contextmanager
def days_computed_once(name):
    """For fixtures: a day of this kind with the same inputs and settings is not computed again."""
    kind = KINDS[name]

    def process(day, entries, settings):
        key = (name, day.receiver, day.date, repr(settings), *(entry.sha256 for entry in entries))
        if key not in _outcomes:
            _outcomes[key] = kind.process(day, entries, settings)
        return deepcopy(_outcomes[key])

    with patch.dict(KINDS, {name: replace(kind, process=process)}):
        yield


def zipped(inputs):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in inputs.items():
            archive.writestr(f"day/{name}", data)
    return stream.getvalue()


def uploads(inputs):
    return {"files": [SimpleUploadedFile(name, data) for name, data in inputs.items()]}


def signed_in(role):
    client = Client()
    client.force_login(create_user(f"{role}-in-browser", [role]))
    return client


class Script(Client):
    """Calls the API with a token, and sends its bodies as JSON."""

    def __init__(self, role):
        self.user = create_user(f"{role}-script", [role])
        secret = create_token(self.user, "test")[1]
        super().__init__(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {secret}"})

    def send(self, path, body=None, method="post"):
        return getattr(self, method)(f"/api/v1{path}", body or {}, content_type="application/json")

    def read(self, path):
        response = self.get(f"/api/v1{path}")
        assert response.status_code == 200, response.content
        return response.json()


@dataclass(frozen=True)
class CountSettings:
    limit: float = setting(
        10.0, "Epochs to drop.", unit="deg", minimum=0, maximum=90, advanced=False
    )
    strict: bool = setting(True, "A switch.")
    method: str | None = setting(None, "A choice.", choices=("mean", "median"))


def _plan(run, entries):
    return [
        DaySpec(plan.receiver, plan.day, [e.sha256 for e in plan.covering(*Role)], plan.missing)
        for plan in plan_days(entries, run.first, run.last)
    ]


def _count(day, entries, settings):
    epochs = sum(e.summary.epochs for e in entries if Role.OBSERVATIONS in e.summary.roles)
    removed = int(settings.limit)
    return Outcome({"links": epochs - removed, "removed": {"below_elevation_limit": removed}})


COUNT = RunKind(
    "count", "Count", CountSettings, _plan, _count, presets={"high": Preset("High", {"limit": 45})}
)
