"""The API is held to its OpenAPI document. Operations are discovered, so a new one is covered."""

import os
import re

import pytest
import requests
import schemathesis
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from tecweb.api import api
from tecweb.datasets.models import Dataset
from tecweb.runs.queue.runner import drain
from tecweb.runs.services import submit_run
from tecweb.web.api_docs import document
from tests.tecweb import team
from tests.tecweb.clocks.test_clock_runs import ultra_rapids
from tests.tecweb.clocks.test_live_clocks import samples
from tests.tecweb.tec import made

TABLE = b"date,x\n2020-03-01,1\n"
BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
# With a number of examples, the run is thorough: invalid requests too, and every kind of result.
THOROUGH = "SCHEMATHESIS_EXAMPLES" in os.environ
EXAMPLES = int(os.environ.get("SCHEMATHESIS_EXAMPLES", 2))
SEED = int(os.environ.get("SCHEMATHESIS_SEED", 1))


def operations():
    for path, methods in document(api)["paths"].items():
        for method, entry in methods.items():
            query = {p["name"]: p["schema"] for p in entry["parameters"] if p["in"] == "query"}
            yield method.upper(), path, query


def refusal(response):
    assert response.status_code == 422, response.getvalue()
    return response.json()["detail"]


@pytest.fixture
def script(db):
    return team.Script("administrator")


def test_every_operation_refuses_an_unknown_parameter_and_names_the_nearest(script):
    for method, path, query in operations():
        address = address_of(path)
        detail = refusal(script.generic(method, f"{address}?zzz=1", "{}", "application/json"))
        assert "zzz: no such parameter" in detail, path
        for name in query:
            detail = refusal(script.generic(method, f"{address}?{name}{name[-1]}=1"))
            assert f"did you mean {name}?" in detail, path


def test_no_filter_takes_any_text_but_those_that_search(script):
    free = {"q", "receiver", "name", "reviewer"}
    lax = [
        (path, name)
        for method, path, query in operations()
        for name in query.keys() - free
        if method == "GET" and f"{name}: " not in script.get(address_of(path), {name: "zzz"}).text
    ]
    assert lax == []


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        ("products.zip?reciever=BELE", "reciever: no such parameter; did you mean receiver?"),
        ("products?from=2020-03-01", "did you mean first?"),
        ("products?zzz=1", "use receiver, first, last"),
        ("me?limit=1", "this operation takes none"),
        ("products?review=rejcted", "review: there is no 'rejcted'; did you mean rejected?"),
        ("products?review=not_rejected", "did you mean not-rejected?"),
        ("products?assessment=poor_day", "use good, doubtful, bad, not-bad"),
        ("products.zip?format=NetCDF4", "did you mean netcdf?"),
        ("dcb.csv?system=Gallileo", "did you mean Galileo?"),
        ("dcb?method=topsid", "did you mean topside?"),
        ("dcb?signals=P1-P2", "C1W-C2W"),
        ("dcb?system=G&system=E", "system: takes one value"),
        ("dcb?first=2020-063&last=2020-03-01", "first: lies after last"),
        ("dcb.bia?adopted=false", "only adopted"),
        ("clocks/scores.csv?horizon_h=7", "3, 6, 9, 12 or 24"),
        ("runs?status=suceeded", "did you mean succeeded?"),
    ],
)
def test_a_refusal_says_what_would_work(script, query, advice):
    assert advice in refusal(script.get(f"/api/v1/{query}"))


def test_bodies_and_forms_are_checked_too_and_nothing_is_done(script):
    assert "did you mean name?" in refusal(script.send("/datasets", {"nmae": "A"}))
    assert "belongs in the body" in refusal(script.send("/datasets?description=B", {"name": "A"}))
    form = {"file": SimpleUploadedFile("a.csv", TABLE), "units": "ns"}
    assert "did you mean unit?" in refusal(script.post("/api/v1/overlays", form))
    assert script.read("/datasets")["count"] == script.read("/overlays")["count"] == 0


def test_the_role_is_checked_first(client, db):
    assert client.get("/api/v1/datasets?zzz=1").status_code == 401


@pytest.mark.parametrize(
    ("path", "status"),
    [("products.zip?format=ionex", 422), ("products/7/download", 404), ("x", 404)],
)
def test_a_browser_gets_a_page_where_a_script_gets_json(client, db, path, status):
    for_script = client.get(f"/api/v1/{path}", headers={"Accept": "text/html, */*"})
    for_browser = client.get(f"/api/v1/{path}", headers=BROWSER)
    assert for_script.status_code == for_browser.status_code == status
    assert for_script.json()["detail"][-9:] in for_browser.text
    assert "Go back" in for_browser.text


def through(client, case):
    """In this process and its transaction, which is undone, so that no case sees another's work."""
    arguments = case.as_transport_kwargs(base_url="http://testserver")
    request = requests.Request(**arguments).prepare()
    with transaction.atomic():
        kind = request.headers.get("Content-Type", "")
        answer = client.generic(request.method, request.path_url, request.body or b"", kind)
        headers = {name: [value] for name, value in answer.items()}
        content = answer.getvalue()
        transaction.set_rollback(True)
    return schemathesis.Response(answer.status_code, headers, content, request, 0.0, False)


DAYS = ["2020-03-01", "2020-063", "2095-1", "1980-01-06", "2079-12-31", "0001-01-01", "9999-12-31"]
PLAUSIBLE = {
    **dict.fromkeys(("first", "last", "against_first", "against_last", "day"), DAYS),
    "receiver": ["SIML", "SIMG", "GRACE-A"],
    "system": ["G", "Galileo", "S"],
    "signals": ["C1W-C2W", "C1C-C5Q"],
    "satellite": ["G05", "E1"],
    "dataset": [1, 2, 3],
    "run": [1, 3, 4],
}


def make_plausible(case, data):
    """Random text is never a day or a system, and would end each request at the first check."""
    for values in (case.query, case.body):
        for name in sorted(PLAUSIBLE.keys() & values) if isinstance(values, dict) else ():
            value = data.draw(st.sampled_from(PLAUSIBLE[name]))
            values[name] = [value] if isinstance(values[name], list) else value


def address_of(path):
    """Of something that is there; a random id finds nothing."""
    ids = {"name": "rt", "suffix": "clk", "table": "grid"}
    ids["run_id"] = 2 if "slip-study" in path else 3 if "baselines" in path else 1
    ids["product_id"] = 4 if "station" in path else 1
    return re.sub(r"\{(.*?)\}", lambda found: str(ids.get(found[1], 1)), path)


def at_real_addresses(whole):
    """Without the token too, which the client adds to every request."""
    for entry in (entry for methods in whole["paths"].values() for entry in methods.values()):
        entry["parameters"] = [one for one in entry["parameters"] if one["in"] != "path"]
        del entry["security"]
    return whole | {"paths": {address_of(path): one for path, one in whole["paths"].items()}}


def add_the_other_results(script):
    submit_run(Dataset.objects.get(), "slips", {"trials_per_pair": 1}, made.FIRST, made.FIRST)
    made.run_of(team.dataset_of(made.station_files(), "Stations"))
    submit_run(team.dataset_of(ultra_rapids(0, 1), "Clocks"), "clocks")
    drain()
    script.send("/schedules", {"name": "Daily", "dataset": 1, "fetch": False, "paused": True})
    script.send("/reviews", {"products": [1], "state": "accepted"})
    script.post("/api/v1/overlays", {"file": SimpleUploadedFile("a.csv", TABLE)})


@pytest.mark.django_db(reset_sequences=True)
def test_generated_requests_get_the_answers_that_the_document_promises(script):
    with team.days_computed_once("tec"):
        made.run_of(made.satellite_dataset(), published=True)
    script.send("/clocks/live", {"name": "rt"})
    script.send("/clocks/live/rt/samples", samples(0, 16))
    if THOROUGH:
        add_the_other_results(script)
    schema = schemathesis.openapi.from_dict(at_real_addresses(script.read("/openapi.json")))
    promises = [
        schemathesis.checks.not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]
    faults, answered = {}, set()

    for method, path, _ in operations():
        operation = schema[address_of(path)][method]
        cases = operation.as_strategy()
        if THOROUGH and (operation.body or len(operation.query)):
            cases |= operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)

        @seed(SEED)
        @settings(
            max_examples=EXAMPLES,
            phases=[Phase.generate],
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(case=cases, data=st.data())
        def holds(case, data):
            if case.meta.generation.mode.is_positive:
                make_plausible(case, data)
            response = through(script, case)
            if response.status_code < 300:
                answered.add(case.operation.label)
            # An empty choice is outside its enum, but counts as left out.
            blank = re.search("=(&|$)", response.request.url)
            refusals = [] if blank else [checks.negative_data_rejection]
            case.validate_response(response, checks=promises + refusals)

        try:
            holds()
        except (Exception, BaseExceptionGroup) as fault:
            faults[operation.label] = getattr(fault, "message", None) or repr(fault)
    assert not faults, "\n".join(f"{label}: {fault}" for label, fault in faults.items())
    assert {"GET /api/v1/products/1", "GET /api/v1/dcb.csv"} <= answered
