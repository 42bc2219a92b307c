import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone

from tecweb.accounts import services
from tecweb.accounts.models import ApiToken, SignInAttempt, SignInLink
from tests.tecweb import team

pytestmark = pytest.mark.django_db
PASSWORD = "levelled to the code"


def sign_in(client, password, username="ada", query="", **request):
    given = {"username": username, "password": password}
    return client.post(f"/accounts/sign-in/{query}", given, **request)


def who(client):
    return client.get("/api/v1/me").json().get("username")


def test_the_first_administrator_has_no_password_and_a_link_that_works_once(client):
    path = services.one_time_sign_in_path()
    assert not User.objects.get().has_usable_password()
    assert path.split("/")[-2] not in SignInLink.objects.get().digest
    assert "Set a password" in client.get(path, follow=True).text
    assert client.get("/api/v1/me").json()["roles"] == ["viewer", "administrator"]
    second = Client()
    assert "has been used" in second.get(path, follow=True).text
    assert who(second) is None


def test_a_link_ends_when_replaced_or_old(client):
    replaced, latest = services.one_time_sign_in_path(), services.one_time_sign_in_path()
    assert User.objects.count() == 1
    client.get(replaced)
    SignInLink.objects.update(expires_at=timezone.now())
    client.get(latest)
    assert who(client) is None


def test_only_a_link_lets_a_password_be_set_without_the_old_one(client):
    user = services.create_user("ada", password="forgotten long ago")
    new = {"new_password1": PASSWORD, "new_password2": PASSWORD}
    client.force_login(user)
    assert client.post("/accounts/password/", new).status_code == 200
    assert client.get(services.one_time_sign_in_path(user)).url == "/accounts/password/"
    assert client.post("/accounts/password/", new).status_code == 302
    assert sign_in(Client(), PASSWORD).status_code == 302


def test_a_username_has_no_case(client):
    services.create_user("Åda", password=PASSWORD)
    sign_in(client, PASSWORD, "åDA")
    assert who(client) == "Åda"
    assert team.Script("administrator").send("/users", {"username": "åda"}).status_code == 422


def test_sessions_and_links_do_not_return_with_a_deactivated_user(client):
    user, other = services.create_user("ada"), team.signed_in("viewer")
    client.force_login(user)
    link = services.one_time_sign_in_path(user)
    for active in (False, True):
        services.update_user(user, [], active)
    client.get(link)
    assert (who(client), who(other)) == (None, "viewer-in-browser")


def test_sign_in_returns_only_to_this_site(client):
    services.create_user("ada", password=PASSWORD)
    assert sign_in(client, PASSWORD, query="?next=/runs/").url == "/runs/"
    assert sign_in(client, PASSWORD, query="?next=//other.example/").url == "/"
    client.post("/accounts/sign-out/")
    assert who(client) is None


def test_guessing_is_limited_but_locks_nobody_else_out(client):
    services.create_user("ada", password=PASSWORD)
    assert [sign_in(client, "wrong").status_code for _ in range(6)] == [200] * 5 + [429]
    assert sign_in(client, PASSWORD, " ADA", HTTP_X_FORWARDED_FOR="192.0.2.9").status_code == 429
    assert sign_in(Client(), PASSWORD, REMOTE_ADDR="192.0.2.1").status_code == 302
    SignInAttempt.objects.update(at=timezone.now() - timedelta(minutes=16))
    assert sign_in(client, PASSWORD).status_code == 302


@pytest.mark.parametrize("attempt", [lambda n: (f"user{n}", "a"), lambda n: ("ada", str(n))])
def test_guessing_across_users_or_addresses_is_limited(attempt):
    assert [services.admit_attempt(*attempt(n)) for n in range(31)] == [True] * 30 + [False]


def test_behind_a_proxy_the_address_it_saw_counts(client, settings):
    settings.TECWEB_PROXY_COUNT = 1
    sign_in(client, "wrong", HTTP_X_FORWARDED_FOR="192.0.2.1, 192.0.2.2")
    assert SignInAttempt.objects.get().address == "192.0.2.2"


def test_a_token_is_shown_once_stored_hashed_and_revocable():
    browser = team.signed_in("viewer")
    secret = re.search(r'id="secret">(.*?)<', browser.post("/accounts/", {"name": "night"}).text)[1]
    assert secret not in browser.get("/accounts/").text
    assert secret not in str(ApiToken.objects.values().get())
    script = Client(headers={"Authorization": f"Bearer {secret}"})
    assert who(script) == "viewer-in-browser"

    revoke = f"/accounts/tokens/{ApiToken.objects.get().pk}/revoke/"
    assert team.signed_in("operator").post(revoke).status_code == 404
    browser.post(revoke)
    # Not even what a visitor may read: the script must learn that its token is gone.
    assert script.get("/api/v1/runs").status_code == 401


def test_a_session_needs_its_csrf_token_in_the_api():
    client = Client(enforce_csrf_checks=True)
    client.force_login(services.create_user("ada", ["operator"]))
    response = client.post("/api/v1/datasets", {"name": "x"}, content_type="application/json")
    assert response.status_code == 403


def test_an_administrator_adds_a_user_and_changes_their_roles(client):
    administrator = team.signed_in("administrator")
    page = administrator.post("/users/", {"username": "ada", "roles": ["reviewer"]}).text
    client.get(re.search(r'id="link">(.*?)<', page)[1])
    me = client.get("/api/v1/me").json()
    assert me["roles"] == ["viewer", "reviewer"]
    assert "already a user" in administrator.post("/users/", {"username": "Ada"}).text

    administrator.post(f"/users/{me['id']}/", {"roles": ["operator"], "active": "on"})
    assert client.get("/api/v1/me").json()["roles"] == ["viewer", "operator"]
    administrator.post(f"/users/{me['id']}/", {})
    assert who(client) is None


def test_users_and_tokens_through_the_api(client):
    administrator, other = team.Script("administrator"), team.Script("viewer")
    ada = administrator.send("/users", {"username": "ada", "roles": ["operator"]}).json()
    client.get(administrator.send(f"/users/{ada['id']}/sign-in-link").json()["url"])
    assert who(client) == "ada"

    made = other.send("/tokens", {"name": "second"}).json()
    assert other.send(f"/tokens/{made['token']['id']}", method="delete").status_code == 204
    assert who(Client(headers={"Authorization": f"Bearer {made['secret']}"})) is None
    mistyped = administrator.send(f"/users/{other.user.pk}", {"active": False}, "patch")
    assert mistyped.status_code == 422
    administrator.send(f"/users/{other.user.pk}", {"is_active": False}, "patch")
    assert who(other) is None
    assert administrator.send("/tokens", {"name": "half of \ud83d"}).status_code == 422


@pytest.mark.parametrize("change", [{"roles": []}, {"is_active": False}])
def test_the_last_administrator_stays(change):
    script = team.Script("administrator")
    assert "only administrator" in script.send(f"/users/{script.user.pk}", change, "patch").text
    assert "administrator" in script.read("/me")["roles"]
