"""Publishing that cannot make things worse, and runs that are archived or deleted."""

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from processing.errors import InputError
from tecweb.datasets.receivers import name_files
from tecweb.runs import publishing, removal
from tecweb.runs.models import Run
from tecweb.tec.models import Dcb, Product
from tecweb.tec.queries.replacements import replacements
from tecweb.tec.services.reviews import review
from tests.tecweb import team
from tests.tecweb.tec import made
from tests.tecweb.tec.made import FIRST, SECOND, THIRD

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _quick():
    with team.days_computed_once("tec"):
        yield


@pytest.fixture
def half(run):
    """The same three days, of which the second breaks off halfway."""
    return made.run_of(made.dataset_with_half_a_day())


def current():
    products = Product.objects.filter(leading=True).order_by("date")
    return [one.run_id for one in products if one.version == "current"]


def test_half_a_day_is_held_back_and_can_be_published_later(run, half, client):
    script = team.Script("operator")
    days = script.read(f"/runs/{half.pk}/publish/preview")["items"]
    assert [day["replaces"] for day in days] == [p.pk for p in run.products.order_by("date")]
    assert [bool(day["worse"]) for day in days] == [False, True, False]
    assert [day["identical"] for day in days[:2]] == [True, False]
    assert "It covers 1.5 h, and the current version 3.0 h." in days[1]["worse"]

    answer = script.send(f"/runs/{half.pk}/publish?hold_back_worse=true").json()
    assert answer["days_held_back"] == 1 and answer["published_at"]
    assert current() == [half.pk, run.pk, half.pk]
    held = half.products.get(date=SECOND)
    assert script.read(f"/products/{held.pk}")["version"] == "unpublished"

    later = made.run_of(run.dataset, last=FIRST, published=True)
    assert (
        script.send(f"/runs/{half.pk}/publish/held-back", {"days": [days[0]["day"]]}).status_code
        == 422
    )
    assert script.send(f"/runs/{half.pk}/publish/held-back").json()["days_held_back"] == 0
    assert current() == [later.pk, half.pk, half.pk]
    assert client.get(held.get_absolute_url()).status_code == 200


def test_visitors_see_nothing_of_a_day_that_is_held_back(run, half, client):
    publishing.publish(half, hold_back_worse=True)
    held = half.products.get(date=SECOND)
    for path in (held.get_absolute_url(), f"/api/v1/products/{held.pk}/download"):
        assert client.get(path).status_code == 404
    for path in (f"/runs/{half.pk}/days", f"/runs/{half.pk}/dcb-changes/{run.pk}"):
        answer = client.get(f"/api/v1{path}")
        assert answer.json()["count"] == 2 and f'"{SECOND}"' not in answer.text, path
    for page in (f"/runs/{half.pk}/?day={SECOND}", f"/runs/compare/?run={half.pk}&other={run.pk}"):
        assert held.get_absolute_url() not in client.get(page).text, page


def test_the_plain_call_publishes_every_day(run, half):
    team.Script("operator").send(f"/runs/{half.pk}/publish")
    assert current() == [half.pk] * 3


def test_publishing_again_never_hides_a_public_day(run, half, client):
    publishing.publish(half)
    publishing.publish(run)
    publishing.publish(half, hold_back_worse=True)
    assert current() == [half.pk, run.pk, half.pk]
    assert half.products.get(date=SECOND).version == "superseded"
    publishing.unpublish(run)
    assert current() == [half.pk] * 3


def test_a_run_of_only_worse_days_stays_unpublished_unless_they_are_ticked(run):
    only = made.run_of(made.dataset_with_half_a_day(), SECOND, SECOND)
    operator, address = team.signed_in("operator"), f"/runs/{only.pk}/publish/"
    assert "Nothing was published" in operator.post(address, follow=True).text
    only.refresh_from_db()
    assert (only.published_at, only.was_published, current()) == (None, False, [run.pk] * 3)
    operator.post(address, {"anyway": only.days.get().pk})
    assert current() == [run.pk, only.pk, run.pk]


# Changes to the current version, to the new one and to its DCB, and the reason that they give.
CASES = [
    ({}, {"hours": 2.6}, {}, None),
    ({}, {"hours": 2.3}, {}, "It covers 2.3 h"),
    ({"hours": 6, "hours_estimated": True}, {}, {}, None),
    ({"hours": 6, "hours_estimated": True}, {"links": 700}, {}, "It has 700 links"),
    ({"hours": 22, "hours_estimated": True}, {"hours": 24, "links": 700}, {}, None),
    ({}, {"links": 400}, {}, "It has 400 links"),
    ({}, {"assessment": "doubtful"}, {}, None),
    ({}, {"assessment": "bad"}, {}, "assessed as bad"),
    ({"assessment": "bad"}, {"assessment": "bad"}, {}, None),
    ({}, {"review_state": "rejected"}, {}, "rejected it"),
    ({"review_state": "rejected"}, {"hours": 1, "assessment": "bad"}, {}, "waits for a reviewer"),
    ({"review_state": "rejected"}, {"hours": 1, "review_state": "accepted"}, {}, None),
    ({}, {}, {"adopted": False}, "no absolute TEC of GPS"),
    ({}, {}, {"sigma_tecu": 1.1}, None),
    ({}, {}, {"sigma_tecu": 1.5}, "uncertain by 1.5 TECU"),
]


def test_what_counts_as_clearly_worse(dataset):
    first, second = (made.run_of(dataset, last=FIRST, published=p) for p in (True, False))
    Product.objects.update(assessment="good", hours=3, links=1000)
    Dcb.objects.update(sigma_tecu=0.3)
    for old, new, dcb, reason in CASES:
        with transaction.atomic():
            first.products.update(**old, content="old")
            second.products.update(**new, content="new")
            Dcb.objects.filter(product__run=second).update(**{"note": ""} | dcb)
            (day,) = replacements(second)
            transaction.set_rollback(True)
        assert len(day.worse) == bool(reason), (old, new, dcb)
        assert all(reason in why for why in day.worse)


def test_a_rerun_of_a_rejected_day_waits_for_a_reviewer(dataset, admin_user):
    first = made.run_of(dataset, last=FIRST, published=True)
    review([first.products.get().pk], "rejected", "Antenna test.", admin_user)
    again, operator = (
        made.run_of(dataset, last=FIRST, elevation_limit=35),
        team.signed_in("operator"),
    )
    address = f"/runs/{again.pk}/publish/"
    assert "waits for a reviewer" in operator.get(address).text
    operator.post(address)
    assert current() == [first.pk]
    assert again.products.get().get_absolute_url() in operator.get("/reviews/").text
    review([again.products.get().pk], "accepted", "", admin_user)
    operator.post(address)
    assert current() == [again.pk]


@pytest.mark.parametrize("verdict", ["flagged", "accepted"])
def test_a_verdict_on_an_older_version_leaves_the_rejection(dataset, admin_user, verdict):
    older, public, again = (
        made.run_of(dataset, last=FIRST, elevation_limit=limit, published=limit < 35)
        for limit in (25, 30, 35)
    )
    review([public.products.get().pk], "rejected", "Antenna test.", admin_user)
    review([older.products.get().pk], verdict, "Seen.", admin_user)
    (held,) = publishing.publish(again, hold_back_worse=True)
    assert "waits for a reviewer" in held.worse[-1]
    assert again.products.get().get_absolute_url() in team.signed_in("viewer").get("/reviews/").text


def test_a_withdrawn_day_stays_withdrawn_under_another_name(dataset):
    publishing.unpublish(made.run_of(dataset, last=FIRST, published=True))
    name_files(dataset.files.exclude(receiver=None), "Other")
    again = made.run_of(dataset, last=SECOND)
    (held,) = publishing.publish(again, hold_back_worse=True, unattended=True)
    assert (held.date, held.worse[-1]) == (FIRST, publishing.WITHDRAWN)


def test_only_a_person_publishes_a_bad_day_that_replaces_nothing(dataset, admin_user):
    run = made.run_of(dataset)
    run.products.update(assessment="bad")
    run.products.filter(date=FIRST).update(assessment="doubtful")
    review([run.products.get(date=SECOND).pk], "accepted", "", admin_user)
    assert not any(day.worse for day in publishing.replacements(run))
    (held,) = publishing.publish(run, hold_back_worse=True, unattended=True)
    assert (held.date, held.worse) == (THIRD, ["It is assessed as bad."])


def test_the_pages_take_as_many_queries_for_three_days_as_for_one(run, dataset):
    operator, counts = team.signed_in("operator"), []
    for last in (FIRST, THIRD):
        again = made.run_of(dataset, last=last)
        with CaptureQueriesContext(connection) as queries:
            for page in ("publish/", "days/", "delete/"):
                assert operator.get(f"/runs/{again.pk}/{page}").status_code == 200
            assert "SIML · 2020-03-01" in operator.get("/runs/compare/").text
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_an_archived_run_leaves_the_lists_and_keeps_its_addresses(run, client):
    script = team.Script("operator")
    assert script.send(f"/runs/{run.pk}/archive").json()["archived_at"]
    assert [script.read(f"/runs?archived={x}")["count"] for x in ("false", "true")] == [0, 1]
    assert run.get_absolute_url() not in client.get("/runs/").text
    assert run.get_absolute_url() in client.get("/runs/?archived=true").text
    assert current() == [run.pk] * 3
    assert client.get(run.products.first().get_absolute_url()).status_code == 200

    publishing.unpublish(run)
    assert not Product.objects.filter(leading=True)
    script.send(f"/runs/{run.pk}/unarchive")
    assert Product.objects.filter(leading=True).count() == 3


def test_only_what_nobody_relies_on_is_deleted(run, dataset, admin_user):
    script = team.Script("operator")

    def refusal(one):
        return script.send(f"/runs/{one.pk}", method="delete").text

    assert "keep their addresses" in refusal(run)
    with pytest.raises(InputError, match="is published"):
        removal.delete(run, admin_user)
    publishing.unpublish(run)
    assert "was once published" in refusal(run)

    judged, mistake = (made.run_of(dataset, last=FIRST) for _ in range(2))
    review([judged.products.get().pk], "rejected", "Test.", admin_user)
    assert "holds verdicts" in refusal(judged)
    assert refusal(mistake) == ""
    assert judged.products.get().leading
    removal.delete(judged, admin_user)
    assert list(Run.objects.all()) == [run]
    assert [product.leading for product in run.products.all()] == [True] * 3
