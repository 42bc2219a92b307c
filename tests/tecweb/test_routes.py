"""Every route against every role. Routes are discovered, so a new one is covered at once."""

import re
from dataclasses import dataclass

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, path

from tecweb.accounts.access import Needs, Role
from tecweb.accounts.services import create_token, create_user
from tecweb.api import api
from tecweb.datasets.models import Receiver
from tecweb.runs.services import publish, submit_run
from tecweb.web.api_docs import operations
from tests.tecweb import team

# Written out, not derived, so that a mistake in `has_role` shows.
ADMITS = {
    Role.ANYONE: {"stranger", "visitor", "viewer", "operator", "reviewer", "administrator"},
    Role.VISITOR: {"visitor", "viewer", "operator", "reviewer", "administrator"},
    Role.VIEWER: {"viewer", "operator", "reviewer", "administrator"},
    Role.OPERATOR: {"operator", "administrator"},
    Role.REVIEWER: {"reviewer", "administrator"},
    Role.ADMINISTRATOR: {"administrator"},
}
OPEN_ON_A_PRIVATE_SITE = (
    r"/(accounts/(sign-in|sign-out|link/1(/password)?)/|healthz|favicon.ico|api/v1/(openapi.json)?)"
)
CHANGES_ONES_OWN_ACCOUNT = r"/accounts/.*|/api/v1/tokens.*"
ADMINISTRATION = r"(/api/v1)?/(users.*|datasets/1/folders?/?)"
RAW_INPUTS = r"(/api/v1)?/(files|datasets)\b.*"
SAMPLES = ("1", "2020-03-01", "csv", "x")


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    role: Role | None

    @property
    def in_api(self):
        return self.path.startswith("/api/v1/") and self.role is not Role.ANYONE


def page_routes(patterns, prefix="/"):
    for item in patterns:
        address = prefix + str(item.pattern)
        for name, converter in item.pattern.converters.items():
            sample = next(text for text in SAMPLES if re.fullmatch(converter.regex, text))
            address = re.sub(rf"<(\w+:)?{name}>", sample, address)
        if not isinstance(item, URLResolver):
            roles = getattr(item.callback, "roles", {"GET": None})
            yield from (Route(method, address, role) for method, role in roles.items())
        elif item.namespace != api.urls_namespace:
            yield from page_routes(item.url_patterns, address)


def api_routes():
    for operation in operations(api):
        address = re.sub(r"\{.*?\}", "1", f"/api/v1/{operation.path.lstrip('/')}")
        guards = operation.auth_callbacks
        role = guards[0].role if [type(guard) for guard in guards] == [Needs] else None
        yield from (Route(method, address, role) for method in operation.methods)


def all_routes():
    found = [*page_routes(get_resolver().url_patterns), *api_routes()]
    return [route for route in found if route.method != "HEAD"]


def test_a_route_without_a_role_is_noticed():
    assert list(page_routes([path("new/<int:pk>/", lambda request: None)])) == [
        Route("GET", "/new/1/", None)
    ]


def test_every_route_declares_a_fitting_role():
    routes = all_routes()
    assert {"/runs/", "/api/v1/runs", "/healthz"} <= {route.path for route in routes}
    assert [route for route in routes if route.role is None] == []
    for route in routes:
        admitted = ADMITS[route.role]
        if "stranger" in admitted:
            assert re.fullmatch(OPEN_ON_A_PRIVATE_SITE, route.path), route
        if route.method != "GET" and "viewer" in admitted:
            assert re.fullmatch(CHANGES_ONES_OWN_ACCOUNT, route.path), route
        if re.fullmatch(ADMINISTRATION, route.path):
            assert admitted == {"administrator"}, route
        if re.fullmatch(RAW_INPUTS, route.path):
            assert "visitor" not in admitted, route


def call(client, route):
    """The response and its text. Whatever the request changes is undone."""
    cookies = client.cookies.copy()
    with transaction.atomic():
        as_json = route.path.startswith("/api/") and route.method != "GET"
        content_type = "application/json" if as_json else "application/x-www-form-urlencoded"
        response = client.generic(route.method, route.path, "{}" * as_json, content_type)
        text = response.getvalue().decode(errors="replace")
        transaction.set_rollback(True)
    client.cookies.update(cookies)
    return response, text


def is_refused(response):
    to_sign_in = response.get("Location", "").startswith("/accounts/sign-in/?next=")
    return to_sign_in or response.status_code in (401, 403)


def callers():
    """A stranger is a visitor to a private site. Users come by browser and by token."""
    yield "stranger", Client(), False
    yield "visitor", Client(), False
    for role in ("viewer", "operator", "reviewer", "administrator"):
        yield role, team.signed_in(role), False
        yield role, team.Script(role), True


@pytest.mark.django_db(reset_sequences=True)
def test_every_route_against_every_role(settings, drain):
    # The first row of each table is unpublished and has markup in its text.
    owner = create_user("owner", ["administrator"])
    create_token(owner, team.MARKUP)
    dataset = team.dataset_of(team.files(), name=team.MARKUP)
    dataset.files.update(name=team.MARKUP)
    run = submit_run(dataset, "tec", user=owner, title=team.MARKUP)
    drain()
    Receiver.objects.get().hardware_changes.create(day="2020-03-02", description=team.MARKUP)
    routes = all_routes()

    faults = []
    for who, client, by_token in callers():
        settings.TECWEB_PRIVATE = who == "stranger"
        for route in routes:
            if by_token and (not route.in_api or route.path == "/api/v1/docs"):
                continue
            response, text = call(client, route)
            if is_refused(response) == (who in ADMITS[route.role]):
                faults.append(f"{who} got {response.status_code} from {route}")
            if who in ("stranger", "visitor") and re.search("SIML|onerror", text):
                faults.append(f"{who} sees unpublished work at {route}")
            if "html" in response.get("Content-Type", "") and team.MARKUP in text:
                faults.append(f"text became markup at {route}")
            if "script-src 'self';" not in response["Content-Security-Policy"]:
                faults.append(f"no content security policy at {route}")
    assert faults == []

    run.refresh_from_db()
    publish(run)
    for route in routes:
        if route.role is Role.VISITOR:
            response, text = call(Client(), route)
            assert not is_refused(response), route
            assert "html" not in response.get("Content-Type", "") or team.MARKUP not in text, route
    assert "SIML" in Client().get("/runs/1/").text
