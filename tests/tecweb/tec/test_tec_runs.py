"""The run kind: the same values as the command, the history it continues, and versions."""

import pytest

from processing.formats.catalog import scan
from processing.settings import build
from processing.tec.batch import process_days
from processing.tec.links.inputs import read_inputs
from processing.tec.plan import plan_days
from processing.tec.products import from_netcdf
from processing.tec.settings import TecSettings
from tecweb.datasets.models import Receiver
from tecweb.datasets.services import add_upload
from tecweb.runs.models import Run
from tecweb.runs.queue.runner import drain, work_once
from tecweb.runs.services import publish, retry_failed, submit_run, unpublish
from tecweb.tec import demo
from tecweb.tec.models import Product
from tecweb.tec.services import adoption
from tecweb.tec.services.reviews import review
from tests.tecweb import team
from tests.tecweb.tec.made import FIRST, SECOND, THIRD, adopted, command_output, download, run_of

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize("scope", ["day", "run"])
def test_downloads_are_the_commands_files(dataset, client, tmp_path, scope):
    formats = ("netcdf", "csv", "cdf", "dat")
    arguments = [f"--format={name}" for name in (*formats, "dcb-series")]
    expected = command_output(team.files(), tmp_path, *arguments, f"--set=multipath_scope={scope}")
    run = run_of(dataset, published=True, multipath_scope=scope)
    last = run.products.get(date=THIRD)
    assert adopted(run)[2].origin == "average"
    for format_name in formats:
        name, data = download(client, last, format_name)
        assert "SIM" in name and data == expected[name], format_name
    lines = client.get("/api/v1/dcb.csv").content.splitlines()
    without_review = [line.rpartition(b",")[0] for line in lines]
    assert without_review == expected["dcb/series.csv"].splitlines()


def test_a_run_continues_the_history_as_one_long_run_would(dataset):
    whole = adopted(run_of(dataset))[2]
    Run.objects.all().delete()
    start = run_of(dataset, last=SECOND)
    rest = run_of(dataset, first=THIRD)
    (continued,) = adopted(rest)
    assert continued.tecu == whole.tecu != continued.raw_tecu
    history = rest.summary["receivers"]["SIML"]["history"]
    assert [(day["date"], day["run"]) for day in history] == [
        (str(FIRST), start.pk),
        (str(SECOND), start.pk),
    ]


def test_a_run_with_a_gap_continues_the_days_stored_in_it(dataset):
    run_of(dataset, last=SECOND, published=True)
    (alone,) = adopted(run_of(dataset, first=THIRD))
    gapped = submit_run(dataset, "tec", {})
    gapped.days.filter(date=SECOND).delete()
    drain()
    gapped.refresh_from_db()
    _, third = adopted(gapped)
    assert (third.tecu, third.note) == (alone.tecu, "The average of 3 days.")
    assert [day["date"] for day in gapped.summary["receivers"]["SIML"]["history"]] == [str(SECOND)]


@pytest.mark.django_db(transaction=True)
def test_a_fault_while_mapping_costs_only_its_day(dataset, tmp_path, monkeypatch):
    def read_all_but_the_second(plan):
        return 1 / 0 if plan.day == SECOND else read_inputs(plan)

    monkeypatch.setattr("processing.tec.day.read_inputs", read_all_but_the_second)
    run = submit_run(dataset, "tec", {"multipath_scope": "run"})
    while work_once("test"):  # As a worker does it; `drain` would raise the fault.
        pass
    run.refresh_from_db()
    assert run.status == "partial"
    assert [dcb.product.date for dcb in adopted(run)] == [FIRST, THIRD]

    for name, data in team.files().items():
        (tmp_path / name).write_bytes(data)
    plans = plan_days(scan([tmp_path]).entries)
    first, failed, third = process_days(plans, build(TecSettings, {"multipath_scope": "run"}))
    assert "ZeroDivisionError" in failed.cause and failed.report()["assessment"] == "bad"
    assert [day.summary.adoptions[0].tecu for day in (first, third)] == [
        dcb.tecu for dcb in adopted(run)
    ]


def test_the_history_prefers_published_days_and_leaves_out_rejected_ones(dataset, admin_user):
    published = run_of(dataset, last=FIRST, published=True)
    later = run_of(dataset, last=SECOND)

    def runs_of_history():
        return [day["run"] for day in adoption.history_of("SIML", True, [THIRD]).products]

    assert runs_of_history() == [published.pk, later.pk]
    review([later.products.get(date=SECOND).pk], "rejected", "Antenna test.", admin_user)
    assert runs_of_history() == [published.pk]
    assert adoption.history_of("SIML", False, [THIRD]).products == []


def test_a_hardware_change_starts_a_new_history(dataset):
    Receiver.objects.get().hardware_changes.create(day=THIRD, description="New firmware")
    run = run_of(dataset)
    assert [dcb.origin for dcb in adopted(run)] == ["daily", "average", "daily"]
    assert run.summary["receivers"]["SIML"]["hardware_changes"] == [str(THIRD)]


def test_negative_links_are_counted_under_the_adopted_dcb(dataset, client):
    """The third day gets no estimate of its own, and a history that is far too low."""
    earlier = run_of(dataset, last=SECOND)
    for day in earlier.days.all():
        day.summary["dcb_days"][0]["estimate"]["tecu"] -= 10
        day.save()
    run = run_of(
        dataset, first=THIRD, published=True, dcb_method="paired", dcb_minimum_pairs=100_000
    )
    product = run.products.get()
    stec_tecu = from_netcdf(download(client, product, "netcdf")[1]).links.stec_tecu
    assert product.negative_links == (stec_tecu < 0).sum() > product.day.summary["negative_links"]
    assert (product.quality, adopted(run)[0].raw_tecu) == (0, None)
    assert "extrapolated" in product.suspicion
    assert run.log.filter(text__contains="Extrapolated").exists()


def test_a_day_without_any_dcb_keeps_its_pages(dataset, client):
    run = run_of(
        dataset, last=FIRST, published=True, dcb_method="paired", dcb_minimum_pairs=100_000
    )
    product = run.products.get()
    assert not product.adopted_dcbs and "no DCB" in product.suspicion
    assert "has no absolute TEC" in client.get(product.get_absolute_url()).text
    assert "No day gave a DCB" in client.get(run.get_absolute_url()).text
    assert "No DCB matches" in client.get("/dcb/").text
    assert "Levelled TEC" in client.get(f"/products/{product.pk}/arcs/").text


def test_conditions_are_stored_with_each_day(run):
    product = run.products.get(date=FIRST)
    assert product.local_time_h == pytest.approx(10, abs=0.2)
    assert product.f107_sfu == product.day.summary["f107_sfu"] > 65


def test_the_version_published_last_leads(dataset):
    def leading():
        return list(
            Product.objects.filter(leading=True).order_by("date").values_list("run", flat=True)
        )

    old, new = run_of(dataset, last=SECOND), run_of(dataset, last=FIRST)
    assert leading() == [new.pk, old.pk]
    publish(old)
    assert leading() == [old.pk, old.pk]
    publish(new)
    assert leading() == [new.pk, old.pk]
    assert [product.version for product in old.products.all()] == ["current", "superseded"]
    unpublish(new)
    assert leading() == [old.pk, old.pk]
    old.delete()
    assert leading() == [new.pk]


def test_a_retry_makes_products_of_the_days_it_takes_over():
    dataset = team.dataset_of(team.files(without=[team.LAST_ORBIT]))
    partial = run_of(dataset)
    assert (partial.status, partial.products.count()) == ("partial", 2)
    add_upload(dataset, team.LAST_ORBIT, team.files()[team.LAST_ORBIT])
    retry = retry_failed(partial)
    drain()
    assert retry.products.filter(leading=True).count() == 3
    assert adopted(retry)[0].tecu == adopted(partial)[0].tecu


def test_the_demo_is_published_and_loads_once(monkeypatch, client):
    short = {
        name: [one | {"days": 1, "hours": 4} for one in all_] for name, all_ in demo.DEMOS.items()
    }
    monkeypatch.setattr(demo, "DEMOS", short)
    for _ in range(2):
        demo.load()
        drain()
    assert [product.version for product in Product.objects.all()] == ["current"] * 4
    product = Product.objects.first().get_absolute_url()
    for path in ("/", "/products/", "/dcb/", "/multipath/", product, f"{product}arcs/"):
        assert 'class="badge simulated"' in client.get(path).text, path
