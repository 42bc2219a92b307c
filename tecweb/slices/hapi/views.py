"""HAPI's five endpoints and its landing page. They show what the API shows the same caller."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import chain
from typing import Any

import numpy as np
from django.conf import settings
from django.db.models import Max, Min
from django.http import HttpRequest, HttpResponse, JsonResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.views.decorators.csrf import csrf_exempt
from ninja.errors import HttpError

from processing.errors import InputError
from processing.gnss.time import day_start_s, to_datetime64, to_utc_s
from processing.tec.products.provenance import SIMULATED
from tecweb.accounts.access import READING, Needs, Role, requires
from tecweb.datasets.blobs import DamagedFileError
from tecweb.publisher.models import Publisher
from tecweb.slices import slicing
from tecweb.slices.columns import Table
from tecweb.slices.files import BROKEN_OFF
from tecweb.slices.hapi import datasets, protocol
from tecweb.slices.hapi.datasets import Dataset
from tecweb.slices.hapi.protocol import MEDIA_TYPES, HapiError, Json, head
from tecweb.tec.downloads.limits import TooLargeError, require_within_limit
from tecweb.tec.queries.selection import Products, Selection
from tecweb.web.parameters import hint, nearest
from tecweb.web.sending import begun
from tecweb.web.slots import RETRY_AFTER_S, RefusedError

Given = dict[str, str]

_TITLE = "Total electron content from GNSS"
# A server of version 3 must also take the names of version 2 (section 1.1).
_FORMER_NAMES = {"id": "dataset", "time.min": "start", "time.max": "stop"}
_LAST_WORDS = {"csv": BROKEN_OFF, "binary": b"\0"}  # After a fault: no whole number of records.
# For clients in a browser, which send no cookies to the origin "*".
_CORS = {
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Allow-Methods": ", ".join(READING),
    "Access-Control-Allow-Headers": "Content-Type, Authorization",
    "Access-Control-Expose-Headers": "Retry-After",
    "Access-Control-Max-Age": "86400",
}
_CHOICES = {
    "format": (1409, tuple(MEDIA_TYPES)),
    "include": (1410, ("header",)),
    "resolve_references": (1412, ("true", "false")),
    "depth": (1413, ("dataset", "all")),
}


@requires(Role.VISITOR)
def landing(request: HttpRequest) -> HttpResponse:
    found = list(datasets.catalog(Selection().products(request.user)))
    context = {"datasets": found, "server": request.build_absolute_uri("/hapi")}
    if found:
        first, _ = _days(_products(request, found[1]))
        context |= {"example": found[1].id, "start": f"{first}T00:00Z", "stop": f"{first}T12:00Z"}
    return render(request, "slices/hapi.html", context)


@csrf_exempt
def endpoint(request: HttpRequest, name: str) -> HttpResponseBase:
    response = HttpResponse(status=204) if _is_preflight(request) else _answer(request, name)
    if not settings.TECWEB_PRIVATE:
        for header, value in _CORS.items():
            response[header] = value
    return response


endpoint.roles = dict.fromkeys(READING, Role.VISITOR)  # type: ignore[attr-defined]


def _is_preflight(request: HttpRequest) -> bool:
    return request.method == "OPTIONS" and "Access-Control-Request-Method" in request.headers


def _answer(request: HttpRequest, name: str) -> HttpResponseBase:
    """No error repeats a name that the site does not know, since a client may show it as it is."""
    try:
        if request.method not in READING:
            raise HapiError(1400, "only GET and HEAD are answered", 405)
        Needs(Role.VISITOR)(request)
        if name not in _ENDPOINTS:
            raise HapiError(1400, f"no such endpoint; {hint(name, _ENDPOINTS)}")
        answer, names = _ENDPOINTS[name]
        found = answer(request, _given(request, names))
        response = JsonResponse(head() | found) if isinstance(found, dict) else found
    except HttpError as error:
        response = _refusal(HapiError(1400, str(error), error.status_code))
    except HapiError as error:
        response = _refusal(error)
    except TooLargeError as error:
        response = _refusal(HapiError(1408, error.cause))
    except InputError as error:
        response = _refusal(HapiError(1500, error.cause))
    except RefusedError as error:
        response = _refusal(HapiError(1500, str(error), error.status))
        response["Retry-After"] = RETRY_AFTER_S
    except DamagedFileError as error:
        response = _refusal(HapiError(1500, error.advice))
    return response


def _refusal(error: HapiError) -> HttpResponse:
    response = JsonResponse(head(error.code, str(error)), status=error.http_status)
    response.reason_phrase = protocol.reason_phrase(response.reason_phrase, error.code)
    return response


def _given(request: HttpRequest, names: tuple[str, ...]) -> Given:
    given: Given = {}
    for spelt, values in request.GET.lists():
        if (name := _FORMER_NAMES.get(spelt, spelt)) not in names:
            raise HapiError(1401, hint(spelt, names))
        if {*values} != {given.setdefault(name, str(values[0]))}:
            raise HapiError(1400, f"{name} takes one value")
        if name in _CHOICES and given[name] not in _CHOICES[name][1]:
            raise HapiError(_CHOICES[name][0], f"use {' or '.join(_CHOICES[name][1])}")
    for name in ("dataset", "start", "stop"):
        if name in names and name not in given:
            raise HapiError(1400, f"{name} is missing")
    return given


def _about(request: HttpRequest, given: Given) -> Json:
    publisher, site = Publisher.get(), request.build_absolute_uri("/")
    return {
        "id": f"{publisher.institution or request.get_host()}/tecweb",
        "title": _TITLE,
        "contact": publisher.contact or site,  # HAPI requires one.
        "description": "Calibrated TEC and receiver code biases of satellites and ground stations.",
    } | ({"citation": f"https://doi.org/{publisher.doi}"} if publisher.doi else {})


def _capabilities(request: HttpRequest, given: Given) -> Json:
    return {"outputFormats": list(MEDIA_TYPES), "catalogDepthOptions": _CHOICES["depth"][1]}


def _catalog(request: HttpRequest, given: Given) -> Json:
    def entry(dataset: Dataset) -> Json:
        deep = given.get("depth") == "all"
        info = {"info": _described(request, dataset, "")} if deep else {}
        return {"id": dataset.id, "title": dataset.title, **info}

    return {"catalog": [*map(entry, datasets.catalog(Selection().products(request.user)))]}


def _info(request: HttpRequest, given: Given) -> Json:
    return _described(request, _dataset(request, given["dataset"]), given.get("parameters", ""))


def _dataset(request: HttpRequest, asked: str) -> Dataset:
    """An id from before a receiver was renamed keeps working."""
    stem, _, kind = asked.partition("/")
    own = Selection(receiver=[stem.replace("_SIMULATED", " (simulated)"), stem])
    for dataset in datasets.catalog(own.products(request.user)):
        is_meant = dataset.receiver.simulated == stem.endswith("_SIMULATED")
        if is_meant and dataset.id.partition("/")[2] == kind:
            return dataset
    close = nearest(asked, (one.id for one in datasets.catalog(Selection().products(request.user))))
    raise HapiError(1406, f"did you mean {close}?" if close else "see /hapi/catalog")


def _products(request: HttpRequest, dataset: Dataset) -> Products:
    return Selection().products(request.user).filter(receiver=dataset.receiver)


def _days(products: Products) -> tuple[date, date]:
    span = products.aggregate(first=Min("date"), last=Max("date"))
    return span["first"], span["last"]


def _described(request: HttpRequest, dataset: Dataset, subset: str) -> Json:
    (first, last), publisher = _days(_products(request, dataset)), Publisher.get()
    # A GPS day begins some seconds before the UTC day.
    start = to_datetime64(to_utc_s(np.array(day_start_s(first))))
    stated = {
        "contact": publisher.contact,
        "citation": publisher.doi and f"https://doi.org/{publisher.doi}",
        "x_institution": publisher.institution,
        "x_licence": publisher.licence,
    }
    return {
        "startDate": f"{start.astype('M8[s]')}Z",
        "stopDate": f"{last + timedelta(1)}T00:00:00Z",
        "sampleStartDate": f"{last}T00:00:00Z",
        "sampleStopDate": f"{last + timedelta(1)}T00:00:00Z",
        **({} if dataset.reads_links else {"cadence": "P1D"}),
        "description": f"{SIMULATED} " * dataset.receiver.simulated + dataset.description,
        "resourceURL": request.build_absolute_uri(dataset.receiver.get_absolute_url()),
        **{name: value for name, value in stated.items() if value},
        "parameters": _subset(dataset.parameters, subset),
    }


def _subset(parameters: list[Json], asked: str) -> list[Json]:
    """Section 3.6.12."""
    if not asked:
        return parameters
    known, names = [one["name"] for one in parameters], asked.split(",")
    for name in names:
        if name not in known:
            raise HapiError(1407, hint(name, known))
    if names != (ordered := [name for name in known if name in names]):
        raise HapiError(1411, f"write {','.join(ordered)}")
    return [one for one in parameters if one["name"] in ("Time", *names)]


def _span(given: Given, info: Json) -> tuple[np.datetime64, np.datetime64]:
    def parsed(name: str, code: int) -> np.datetime64:
        try:
            return protocol.parse_time(given[name])
        except (ValueError, OverflowError):
            raise HapiError(code, "write 2010-07-27T12:30:00Z or 2010-208T12:30:00Z") from None

    start, stop = parsed("start", 1402), parsed("stop", 1403)
    if start >= stop:
        raise HapiError(1404, "stop is the first time that is left out")
    first, last = info["startDate"], info["stopDate"]
    if start < protocol.parse_time(first) or stop > protocol.parse_time(last):
        raise HapiError(1405, f"the dataset runs from {first} to {last}")
    return start, stop


def _data(request: HttpRequest, given: Given) -> StreamingHttpResponse:
    dataset, form = _dataset(request, given["dataset"]), given.get("format", "csv")
    info = _described(request, dataset, given.get("parameters", ""))
    start, stop = _span(given, info)
    # GPS time is ahead of UTC by less than a minute, so the next day may begin before `stop`.
    ends = np.array([start, stop + np.timedelta64(1, "m")]).astype("M8[D]").tolist()
    days = slicing.days_of(_products(request, dataset).filter(date__range=ends))
    if dataset.reads_links:
        require_within_limit([day.links for day in days])

    def tables() -> Iterator[Table]:
        products = slicing.loaded(days, dataset.reads_links)
        for table in chain.from_iterable(map(dataset.tables, products)):
            if (rows := (table["Time"] >= start) & (table["Time"] < stop)).any():
                yield {name: values[rows] for name, values in table.items()}

    chunks = protocol.records(tables(), info["parameters"], form)
    first = next(chunks, b"")
    code = 1200 if first else 1201
    header = protocol.header_bytes(head(code) | info | {"format": form}) * ("include" in given)
    return StreamingHttpResponse(
        begun(chain([header + first], chunks), _LAST_WORDS[form]),
        content_type=MEDIA_TYPES[form],
        reason=protocol.reason_phrase("OK", code),
    )


_OF_INFO = ("dataset", "parameters", "resolve_references")
_ENDPOINTS: dict[str, tuple[Callable[[HttpRequest, Given], Any], tuple[str, ...]]] = {
    "about": (_about, ()),
    "capabilities": (_capabilities, ()),
    "catalog": (_catalog, ("depth",)),
    "info": (_info, _OF_INFO),
    "data": (_data, (*_OF_INFO, "start", "stop", "format", "include")),
}
