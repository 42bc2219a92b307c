"""A rejected, a held-back and a withdrawn day, as a visitor meets them on every route.

Routes are discovered, and no test says what a route shows. Instead a day's data are exchanged for
those of another version: an answer that changes depends on that day. It must then name the
rejection, and it may never depend on a day that is not public.
"""

import io
import re
import zipfile
from itertools import product as combinations
from pathlib import Path

import pytest
from django.urls import URLResolver, get_resolver

from processing.simulation import Scenario, simulate
from tecweb.accounts.access import Role
from tecweb.api import api
from tecweb.runs.models import Day
from tecweb.runs.services import unpublish
from tecweb.tec.models import Aggregate, Dcb, Product
from tecweb.tec.queries.citations import citation_of
from tecweb.tec.services import reviews, versions
from tecweb.web.api_docs import operations
from tests.tecweb import team
from tests.tecweb.tec.made import FIRST, SECOND, run_of

# Their routes need runs of other kinds, or no run at all.
WITHOUT_TEC = ("tecweb.clocks", "tecweb.slips", "tecweb.baselines", "tecweb.web")
DATA = ("adoptions", "links", "negative_links", "quality", "hours", "content")
HAPI_DATASETS = ("links", "vtec", "dcb/G")


def visitors_routes(patterns=None, prefix="/"):
    """The address of each route with its parameters in braces, and the module of its view."""
    for item in get_resolver().url_patterns if patterns is None else patterns:
        address = prefix + re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", str(item.pattern))
        if not isinstance(item, URLResolver):
            if item.callback.roles.get("GET") is Role.VISITOR:
                yield address, item.callback.__module__
        elif item.namespace != api.urls_namespace:
            yield from visitors_routes(item.url_patterns, address)
    for one in operations(api) if patterns is None else ():
        if "GET" in one.methods and one.auth_callbacks[0].role is Role.VISITOR:
            address = re.sub(r"\{\w+:", "{", f"/api/v1/{one.path.lstrip('/')}")
            yield address, one.view_func.__module__


class Site:
    """Three runs of three stations. `run` is current, `older` superseded, and one withdrawn."""

    def __init__(self, folder):
        common = {"receiver": "station", "interval_s": 60, "hours": 4, "seed": 3, "days": 2}
        for name, east_deg in (("SIMG", 8.0), ("SIMH", 8.6), ("SIMI", 9.2)):
            place = {"latitude_deg": 47.4, "longitude_deg": east_deg}
            simulate(folder, Scenario(**common, name=name, **place))
        files = [path for path in Path(folder).iterdir() if path.is_file()]
        dataset = team.dataset_of({path.name: path.read_bytes() for path in files})
        with team.days_computed_once("tec"):
            self.older = run_of(dataset, published=True, elevation_limit=25)
            self.run = run_of(dataset, published=True, multipath_method="grid")
            self.withdrawn = run_of(dataset, published=True, elevation_limit=25)
        unpublish(self.withdrawn)
        Day.objects.filter(receiver="SIMI").update(held_back="It is worse.")
        for run in (self.older, self.run):
            versions.rank_run(run)
        Product.objects.update(assessment="good", reasons=[], suspicion="")  # They are just short.
        self.rejected, self.held = (self.day(self.run, name) for name in ("SIMG", "SIMI"))
        self.addresses = {
            template: list(self._addresses(template))
            for template, module in visitors_routes()
            if not module.startswith(WITHOUT_TEC)
        }

    def day(self, run, name):
        return run.products.get(receiver__name=name, date=SECOND)

    def _addresses(self, template):
        products = [self.rejected, self.held, self.day(self.withdrawn, "SIMG")]
        ids = {
            "of-day": [one.day_id for one in products],
            "products": [one.pk for one in products],
            "receivers": [one.receiver_id for one in products[:2]],
            "runs": [self.run.pk, self.withdrawn.pk],
        }
        window = f"start={FIRST}&stop={SECOND}T12"
        values = {
            "other_id": [self.older.pk],
            "arc": [0],
            "identifier": [citation_of(one).identifier for one in products[:2]],
            "name": ["catalog"]
            + [
                request
                for dataset in combinations(("SIMG", "SIMI"), HAPI_DATASETS)
                for named in ["dataset={}_SIMULATED/{}".format(*dataset)]
                for request in (f"info?{named}", f"data?{named}&{window}")
            ],
        }
        choices = [
            values.get(name) or ids.get(before) or pytest.fail(f"give values for {template}")
            for before, name in re.findall(r"([\w-]+)/\{(\w+)\}", template)
        ]
        queries = {
            "/runs/compare/": [f"run={self.run.pk}&other={self.older.pk}&day={SECOND}"],
            "/runs/{pk}/": [f"day={SECOND}"],
        }.get(template, ["", f"receiver=SIMG&first={SECOND}"] if not choices else [""])
        for chosen, query in combinations(combinations(*choices), queries):
            yield re.sub(r"\{\w+\}", "{}", template).format(*chosen) + f"?{query}" * bool(query)

    def walk(self, client):
        return {one: answer(client, one) for own in self.addresses.values() for one in own}

    def exchange(self, product):
        """Give a day the data of its withdrawn version, and that version the day's."""
        pair = [self.day(run, product.receiver.name) for run in (product.run, self.withdrawn)]
        held = [
            (
                {name: getattr(one, name) for name in DATA},
                one.day.summary,
                list(one.day.artifacts.values("name", "file", "size")),
                list(one.dcbs.values_list("pk", flat=True)),
                Aggregate.objects.get(product=one),
            )
            for one in pair
        ]
        for one, (fields, summary, files, dcbs, aggregate) in zip(pair, held[::-1], strict=True):
            Product.objects.filter(pk=one.pk).update(**fields)
            Day.objects.filter(pk=one.day_id).update(summary=summary)
            for file in files:
                one.day.artifacts.filter(name=file["name"]).update(**file)
            Dcb.objects.filter(pk__in=dcbs).update(product=one)
            aggregate.product_id = one.pk
            aggregate.save()


def answer(client, address):
    """The status, and all that the visitor gets: what the headers name, and the content."""
    response = client.get(address, follow=True)
    content = response.getvalue()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(name.encode() + archive.read(name) for name in archive.namelist())
    headers = "".join(response.get(name, "") for name in ("Content-Disposition", "Day-Standing"))
    return response.status_code, headers + content.decode("latin-1")


def differing(before, after):
    return [address for address in before if before[address] != after[address]]


def marks(answer):
    return len(re.findall("(?i)rejected", answer[1]))


@pytest.mark.django_db
def test_every_route_marks_or_leaves_out_a_day_that_does_not_stand(client, admin_user, tmp_path):
    site = Site(tmp_path)
    unreviewed = site.walk(client)
    unanswered = [
        template
        for template, addresses in site.addresses.items()
        if all(unreviewed[address][0] != 200 for address in addresses)
    ]
    assert unanswered == []
    assert {status for one, (status, _) in unreviewed.items() if "dataset=SIMG" in one} == {200}

    reviews.review([site.rejected.pk], "rejected", "Snow on the antenna.", admin_user)
    reviewed = site.walk(client)
    site.exchange(site.held)
    hidden_changed = site.walk(client)
    site.exchange(site.rejected)
    dependent = differing(hidden_changed, site.walk(client))

    assert {f"/products/{site.rejected.pk}/", "/", "/api/v1/products"} <= set(dependent)
    faults = {
        "depends on a day that is not public": differing(reviewed, hidden_changed),
        # The names of a run's input files are public, and begin with the station's.
        "names the station that is held back": [
            address
            for address, (_, text) in reviewed.items()
            if re.search(r"\bSIMI\b", text) and "SIMI" not in address
        ],
        "shows the withdrawn run": [
            address
            for address, (status, text) in reviewed.items()
            if status == 200 and f"/runs/{site.withdrawn.pk}/" in text + address + "/"
        ],
        "shows the rejected day without a mark": [
            address
            for address in dependent
            if marks(reviewed[address]) <= marks(unreviewed[address])
        ],
    }
    found = [f"{address} {fault}" for fault, addresses in faults.items() for address in addresses]
    assert not found, "\n".join(found)

    # What is fitted to several days cannot mark one of them, and so must leave it out.
    for address in ("/tec/", "/multipath/", "/api/v1/dcb.bia", "/api/v1/networks.zip"):
        assert address not in dependent
    pairs = client.get(f"/api/v1/runs/{site.run.pk}/baselines").json()["items"]
    assert {(row["day"], row["first"], row["second"]) for row in pairs} == {
        (str(FIRST), "SIMG", "SIMH")
    }
