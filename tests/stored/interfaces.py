"""Print what programs can rely on, as JSON. tests/stored/losses.py says how it may change."""

import inspect
import json
import os
import re
import runpy
import sys
import tempfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

import click
import django
from click.testing import CliRunner
from django.core import management
from django.urls import URLResolver, get_resolver

from tecweb.cli import tecweb
from tests.stored.contents import contents, outline
from tests.stored.losses import MAY_FALL, MAY_RISE

PYTHON = {
    "processing.errors": "InputError",
    "processing.formats.catalog": "scan",
    "processing.gnss.signals": "satellite_names",
    "processing.settings": "build",
    "processing.simulation": "Scenario simulate read_truth",
    "processing.tec.batch": "FailedDay process_days",
    "processing.tec.plan": "plan_days",
    "processing.tec.products": "from_netcdf",
    "tecweb": "process open_product Citation",
    "tecweb.cli": "main",
    "tecweb.wsgi": "application",
}
ENVIRONMENT = {
    "TECWEB_HOME": "home",
    "DATABASE_URL": "postgres://user@127.0.0.1/name",
    "REDIS_URL": "redis://127.0.0.1/3",
    "TECWEB_STORAGE": "store",
    "TECWEB_PRODUCTION": "true",
    "TECWEB_SECRET_KEY": "not a secret " * 4,
    "TECWEB_HOSTS": "one.example,two.example",
    "TECWEB_HTTPS": "false",
    "TECWEB_PROXY_COUNT": "2",
    "TECWEB_PRIVATE": "true",
    "TECWEB_DATA_ROOTS": "one:two",
    "TECWEB_LEASE_SECONDS": "7",
    "TECWEB_MAX_TRIES": "9",
    "TECWEB_TASK_SECONDS": "11",
    "TECWEB_SLICE_LINKS": "13",
    "TECWEB_LOG_LEVEL": "error",
    "TECWEB_DEBUG": "true",
}
TEC_FORMATS = "netcdf csv cdf dat dcb-series multipath ionex bias-sinex"
EVERY_FORMAT = " ".join(f"--format {name}" for name in TEC_FORMATS.split())
COMMAND_LINES = [
    "simulate --out leo --hours 3 --interval 60",
    "simulate --out ground --hours 3 --interval 60 --station",
    "simulate --out ground --hours 3 --interval 60 --station --name SIMH --latitude 47.4",
    "tec leo --out tec-leo --format netcdf --format csv --format cdf --format dat",
    "tec leo --out cited --format swarm --format parquet -j 1"
    " --institution Here --doi 10.1234/name",
    "compare tec-leo/SIML_SIMULATED_2020-03-01.nc tec-leo/SIML_SIMULATED_2020-03-01.csv --json",
    "baselines ground --out baselines",
    f"tec ground --out tec-ground {EVERY_FORMAT}",
    "slips leo --out slips --set trials_per_pair=1 --set detectors=two_sided",
    "clocks sp3 --out clocks --hindcast --analyse --densify linear",
    "inspect leo/SIML00SIM_U_20200610000_01D_60S_MO.rnx --json",
    "inspect sp3/0.sp3 --json",
    "submit leo --from 2020-061 --to 2095-0 --set elevation_limit=30",
    "runs --json",
]


def commands():
    context, found = click.Context(tecweb), {"": _command(tecweb)}
    for name in tecweb.list_commands(context):
        found[name] = _command(tecweb.get_command(context, name))
    for name, app in management.get_commands().items():
        if app.startswith("tecweb"):
            actions = management.load_command_class(app, name).create_parser("", name)._actions
            found[f"manage {name}"] = {
                "flags": sorted(flag for action in actions for flag in action.option_strings),
                "positions": [action.nargs for action in actions if not action.option_strings],
                "demands": [(a.option_strings or ["argument"])[0] for a in actions if a.required],
            }
    return found


def _command(command):
    flags, positions, demands = {}, [], []
    for item in command.params:
        is_option = isinstance(item, click.Option)
        names = item.opts + item.secondary_opts if is_option else [f"argument {len(positions)}"]
        positions += [] if is_option else [item.nargs]
        demands += names[:1] * item.required
        flags |= dict.fromkeys(names, _flag(item))
    return {"flags": flags, "positions": positions, "demands": demands}


def _flag(item):
    return {
        "takes a value": not getattr(item, "is_flag", False),
        "may": ["repeat"] * item.multiple,
        "choices": sorted(getattr(item.type, "choices", [])),
        "minimum": getattr(item.type, "min", None),
        "maximum": getattr(item.type, "max", None),
    }


def run_kinds():
    from tests.stored.client import Site

    return {
        kind["name"]: {
            "presets": sorted(kind["presets"]),
            "settings": {name: _schema(item, {}, True) for name, item in kind["settings"].items()},
        }
        for kind in Site().items("/run-kinds")
    }


def operations():
    from tests.stored.client import Site

    document = Site().get("/openapi.json").json()
    known = document["components"]["schemas"]
    return {
        f"{method} {path}": _operation(operation, known)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def _operation(operation, known):
    def bodies(part, sent):
        return {k: _schema(v["schema"], known, sent) for k, v in part.get("content", {}).items()}

    parameters, body = operation["parameters"], operation.get("requestBody", {})
    return {
        "parameters": {p["name"]: _schema(p["schema"], known, True) for p in parameters},
        "demands": [p["name"] for p in parameters if p.get("required")]
        + ["body"] * body.get("required", False),
        "body": bodies(body, True),
        "responses": {code: bodies(one, False) for code, one in operation["responses"].items()},
    }


def _schema(schema, known, sent):
    """Types, fields and choices; of what a client sends, also the limits."""
    if "$ref" in schema:
        return _schema(known[schema["$ref"].split("/")[-1]], known, sent)
    if "anyOf" in schema:
        options = [one for one in schema["anyOf"] if one.get("type") != "null"]
        found = [_schema(one, known, sent) for one in options]
        # Run settings come as one object per kind, and `run_kinds` has them.
        return found[0] if len(found) == 1 else _merged(found)
    types = schema.get("type", [])
    found = {
        "types": sorted({types} if isinstance(types, str) else set(types) - {"null"}),
        "choices": sorted(str(one) for one in schema.get("enum", [schema.get("const")]) if one),
        "fields": {k: _schema(v, known, sent) for k, v in schema.get("properties", {}).items()},
    }
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            found[key] = _schema(schema[key], known, sent)
    if sent:
        found["demands"] = schema.get("required", [])
        found |= {key: schema.get(key) for key in sorted(MAY_FALL | MAY_RISE - {"format_version"})}
    return found


def _merged(options):
    lists = {key: sorted({v for one in options for v in one[key]}) for key in ("types", "choices")}
    return lists | {"fields": {}}


def routes(patterns, prefix="/"):
    for item in patterns:
        address = prefix + re.sub(r"<.*?>", "*", str(item.pattern))
        if isinstance(item, URLResolver):
            yield from routes(item.url_patterns, address)
        else:
            yield address


def deployment():
    app = resolve_name("tecweb.celery:app")
    app.loader.import_default_modules()
    package = Path(import_module("tecweb").__file__).parent
    source = "".join(path.read_text() for path in package.rglob("*.py"))
    with patch.dict(os.environ, ENVIRONMENT):  # Only read: nothing connects.
        made = runpy.run_path(import_module("tecweb.settings").__file__)
    names = [name for name in ENVIRONMENT if name in made]
    names += ["SECRET_KEY", "ALLOWED_HOSTS", "CELERY_BROKER_URL", "CELERY_TASK_DEFAULT_QUEUE"]
    effects = {name: made[name] for name in names} | {
        "store": made["STORAGES"]["default"]["OPTIONS"]["location"],
        "https": made.get("SECURE_SSL_REDIRECT", False),
        "log": made["LOGGING"]["loggers"]["tecweb"]["level"],
    }
    return {
        "tasks": {n: _signature(task.run) for n, task in app.tasks.items() if "tecweb" in n},
        "variables": sorted(set(re.findall(r'"(TECWEB_[A-Z_]+)"', source))),
        "effects": json.loads(json.dumps(effects, default=os.path.relpath)),
        "manage.py": (package.parent / "manage.py").is_file(),
    }


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "names": sorted(p.name for p in named),
        "positions": [p.name for p in named if p.kind is not p.KEYWORD_ONLY],
        "demands": [p.name for p in named if p.default is p.empty],
    }


def python():
    from processing.formats.catalog import scan
    from processing.settings import build
    from processing.simulation import read_truth
    from processing.tec.batch import FailedDay, process_days
    from processing.tec.plan import plan_days
    from processing.tec.settings import TecSettings

    found = {
        f"{module}.{name}": _signature(resolve_name(f"{module}:{name}"))
        for module, names in PYTHON.items()
        for name in names.split()
    }
    catalog, truth = scan([Path("leo")]), read_truth("leo")
    plans = plan_days(catalog.entries)
    (day,) = process_days(plans, build(TecSettings, {"elevation_limit": 30}))
    days = resolve_name("tecweb:process")("leo", elevation_limit=30)
    parts = [
        ("days", days, "to_pandas to_xarray failed"),
        ("day", days[0], "columns attributes to_pandas to_xarray summary citation save"),
        ("citation", days[0].citation, "text bibtex"),
        ("catalog", catalog, "entries skipped rejected"),
        ("plan", plans[0], "receiver day missing"),
        ("summary", day.summary, "receiver day report"),
        ("truth", truth, "scenario receiver_dcb_tecu links slips"),
        ("true links", truth.links(truth.scenario.dates[0]), "stec_tecu"),
    ]
    for title, value, names in parts:
        members = {name: getattr(value, name) for name in names.split()}
        found[title] = {k: _signature(v) if callable(v) else {} for k, v in members.items()}
    return found | {"failed day": sorted(FailedDay.__dataclass_fields__)}


def outputs():
    """The names in all that the commands write."""
    from processing.simulation import Scenario
    from processing.simulation.clocks import simulate_clocks

    clocks = simulate_clocks(Scenario(days=3, systems="J"))
    Path("sp3").mkdir()
    for day in range(3):
        Path(f"sp3/{day}.sp3").write_bytes(clocks.ultra_rapid_sp3(day))
    found = {}
    for line in COMMAND_LINES:
        result = CliRunner().invoke(tecweb, line, catch_exceptions=False)
        assert result.exit_code == 0, (line, result.output)
        found[line] = outline(json.loads(result.stdout)) if "--json" in line else {}
    for path in sorted(Path().glob("*/**/*.*")):
        readable = path.suffix in (".csv", ".nc", ".cdf", ".parquet", ".json")
        found[str(path)] = outline(contents(path.name, path.read_bytes())) if readable else {}
    return found


if __name__ == "__main__":
    django.setup()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        found = {
            "commands": commands(),
            "settings": run_kinds(),
            "api": operations(),
            "routes": sorted(set(routes(get_resolver().url_patterns))),
            "outputs": outputs(),
            "python": python(),
            "deployment": deployment(),
        }
    json.dump(found, sys.stdout)
