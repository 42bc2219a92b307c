"""Two people at once: pairs of writes sent together, on whichever database the tests use."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.apps import apps
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.db.models import Count, F
from django.test import Client

from tecweb.accounts.services import administrators, create_token, create_user
from tecweb.archives.models import Schedule
from tecweb.datasets import blobs
from tecweb.datasets.models import Dataset, FormerName, Receiver, StoredFile
from tecweb.ops import backup
from tecweb.runs.models import Day, Run
from tecweb.runs.queue.runner import drain
from tecweb.runs.services import publish, submit_run
from tecweb.tec.models import Product
from tests.tecweb import team
from tests.tecweb.datasets.test_receivers import satellite

pytestmark = pytest.mark.django_db(transaction=True)

RANDOM_PAIRS = 50
# Each of these once went wrong.
KNOWN_PAIRS = [
    ("rename A", "rename B"),
    ("rename B", "publish"),
    ("rename B", "delete run"),
    ("start run", "delete dataset"),
    ("start run", "rename C"),
    ("upload", "delete dataset"),
    ("demote ada", "demote bob"),
]
CLICKED_TWICE = {"click start": Run, "click create": Dataset, "click schedule": Schedule}


def build_site():
    """Returns the operations, by name. Each takes one of the two people."""
    datasets = [team.dataset_of(satellite(name, day)) for day, name in enumerate(("A", "B", "C"))]
    public, private = submit_run(datasets[0]), submit_run(datasets[1])
    drain()
    public.refresh_from_db()
    publish(public)
    waiting = submit_run(team.dataset_of(satellite("D")))
    schedule = Schedule.objects.create(
        name="S", kind="tec", dataset=datasets[1], fetch=False, publish=True
    )
    a, b, c, d = (f"/receivers/{pk}" for pk in Receiver.objects.values_list("pk", flat=True))
    ada, bob = (create_user(name, ["administrator"]) for name in ("ada", "bob"))
    free, run = f"/datasets/{datasets[2].pk}", f"/runs/{private.pk}"
    file_id = datasets[2].files.exclude(receiver=None).get().pk
    observations = next(iter(satellite("C", 1).values()))

    def api(method, path, **body):
        return lambda client: getattr(client, method)(
            f"/api/v1{path}", body, content_type="application/json"
        )

    def page(path, **fields):
        return lambda client: client.post(path, fields | {"csrfmiddlewaretoken": "of one page"})

    def upload(path, field):
        return lambda client: client.post(path, {field: SimpleUploadedFile("c.rnx", observations)})

    recipe = {"name": "T", "dataset": datasets[0].pk, "days_back": 1, "every_minutes": 60}
    verdict = {"products": [private.products.get().pk], "comment": "Seen."}
    return {
        "rename A": api("patch", a, name="SAME"),
        "rename B": api("patch", b, name="SAME"),
        "rename C": page(f"{c}/rename/", name="SAME"),
        "rename D": api("patch", d, name="SAME"),
        "merge": api("patch", b, name="A", merge=True),
        "name files": api("patch", f"{free}/files", receiver="SAME", files=[file_id]),
        "delete receiver": api("delete", c),
        "hardware": api("post", f"{c}/hardware-changes", day="2020-03-02", description="New"),
        "publish": page(f"{run}/publish/"),
        "unpublish": api("post", f"/runs/{public.pk}/unpublish"),
        "archive": api("post", f"{run}/archive"),
        "delete run": api("delete", run),
        "run again": api("post", f"{run}/again"),
        "cancel": api("post", f"/runs/{waiting.pk}/cancel"),
        "accept": api("post", "/reviews", state="accepted", **verdict),
        "reject": api("post", "/reviews", state="rejected", **verdict),
        "start run": api("post", "/runs", dataset=datasets[2].pk),
        "delete dataset": api("delete", free),
        "edit dataset": api("patch", free, name="Other"),
        "upload": upload(f"/api/v1{free}/files", "files"),
        "queue upload": upload(f"/api/v1{free}/uploads", "file"),
        "remove file": api("delete", f"{free}/files/{file_id}"),
        "new schedule": api("post", "/schedules", name="U", dataset=datasets[2].pk, fetch=False),
        "check schedule": api("post", f"/schedules/{schedule.pk}/checks"),
        "delete schedule": api("delete", f"/schedules/{schedule.pk}"),
        "new user": api("post", "/users", username="eve"),
        "demote ada": api("patch", f"/users/{ada.pk}", roles=[]),
        "demote bob": api("patch", f"/users/{bob.pk}", roles=[]),
        "click start": page(f"/runs/new/?dataset={datasets[2].pk}"),
        "click create": page("/datasets/new/", name="New"),
        "click schedule": page("/schedules/new/", **recipe),
        "work": lambda client: drain(),
    }


def browser_of(user):
    client = Client(headers={"Authorization": f"Bearer {create_token(user, 'test')[1]}"})
    client.force_login(user)
    return client


def at_once(operations, clients, seed):
    """Short pauses before the queries let each operation into the other's gaps."""
    start = Barrier(2)

    def send(number):
        pauses = random.Random(f"{seed} {number}")

        def late(execute, *query):
            time.sleep(pauses.choice((0, 0, 0.001, 0.005)))
            return execute(*query)

        try:
            connection.ensure_connection()
            start.wait(60)
            with connection.execute_wrapper(late):
                return operations[number](clients[number])
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(send, (0, 1)))


def check_invariants(pair):
    names = set(Receiver.objects.values_list("name", flat=True))
    # A run keeps the name that its files had. That receiver is made again with the run's products.
    days = Day.objects.exclude(receiver="C", product=None) if "name files" in pair else Day.objects
    assert set(days.values_list("receiver", flat=True)) <= names
    assert not Product.objects.exclude(day__receiver=F("receiver__name"))
    assert not FormerName.objects.filter(name__in=names).exclude(name=F("receiver__name"))
    assert "merge" in pair or not FormerName.objects.exclude(former_id=None)
    for file in StoredFile.objects.exclude(receiver=None):
        assert file.summary["receiver"] == file.receiver.name
    leading = Product.objects.filter(leading=True).order_by().values("receiver", "date")
    assert not leading.annotate(count=Count("pk")).filter(count__gt=1)
    for product in Product.objects.filter(run__archived_at=None):
        assert leading.filter(receiver=product.receiver, date=product.date)
        last = product.reviews.first()
        assert product.review_state == (last.state if last else "unreviewed")
    for run in Run.objects.all():
        needed = {sha256 for day in run.days.all() for sha256 in day.inputs}
        assert needed == set(run.inputs.values_list("sha256", flat=True))
    assert all(map(default_storage.exists, blobs.referenced()))
    assert administrators()


def test_no_pair_of_writes_fails_or_breaks_an_invariant(tmp_path, settings):
    settings.SESSION_ENGINE = "django.contrib.sessions.backends.signed_cookies"
    with team.days_computed_once("tec"):
        operations = build_site()
        ada, bob = administrators()
        people, one_person = [browser_of(ada), browser_of(bob)], [browser_of(ada), browser_of(ada)]
        rows = backup._write_rows(tmp_path)
        chance = random.Random(23)
        pairs = [*KNOWN_PAIRS, *((name, name) for name in CLICKED_TWICE)]
        pairs += [tuple(chance.choices(list(operations), k=2)) for _ in range(RANDOM_PAIRS)]
        for seed, pair in enumerate(pairs):
            print(seed, pair)
            backup._load_rows(rows, apps)
            made = CLICKED_TWICE.get(pair[0]) if pair[0] == pair[1] else None
            before = made and made.objects.count()
            # The test client raises whatever would be a 500.
            answers = at_once(
                [operations[name] for name in pair], one_person if made else people, seed
            )
            statuses = [answer.status_code for answer in answers if answer]
            assert max(statuses, default=0) < 500
            assert not statuses or "work" in pair or min(statuses) < 400 or "rename D" in pair
            if made:
                assert (made.objects.count(), answers[0].url) == (before + 1, answers[1].url)
            check_invariants(pair)
