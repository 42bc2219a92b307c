"""Whose a file is, and what becomes of a receiver's history when its name changes."""

import re
import tempfile
from datetime import date
from functools import cache
from pathlib import Path

import pytest
from django.core.management import call_command

from processing.errors import InputError
from processing.simulation import Scenario, simulate
from tecweb.accounts.services import create_user
from tecweb.datasets import receivers, services, upgrade
from tecweb.datasets.models import Dataset, Receiver, StoredFile
from tecweb.runs import dataset_hooks, jobs, removal
from tecweb.runs.models import Day, Run
from tecweb.runs.services import preview, publish, retry_failed, submit_run
from tecweb.tec.models import Product, Review
from tests.tecweb import team
from tests.tecweb.team import OBSERVATIONS, dataset_of, files

pytestmark = pytest.mark.django_db
FIRST, SECOND = date(2020, 3, 1), date(2020, 3, 2)
HERE, THERE = 47.0, 52.0


def marked(data, marker):
    return re.sub(rb".{60}(?=MARKER NAME)", marker.encode().ljust(60), data)


@cache
def _station(latitude_deg):
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(2, receiver="station", hours=0.5, latitude_deg=latitude_deg)
        simulate(Path(folder), scenario)
        return [path.read_bytes() for path in sorted(Path(folder).glob(f"*{OBSERVATIONS}"))]


def station(latitude_deg, marker, day=0):
    return {f"{latitude_deg}-{day}.rnx": marked(_station(latitude_deg)[day], marker)}


def satellite(marker, day=0):
    name, data = list(files(OBSERVATIONS).items())[day]
    return {name: marked(data, marker)} | files(without=files(OBSERVATIONS))


def owners(dataset):
    return [spec.receiver for spec in preview(dataset)[1]]


def names():
    return list(Receiver.objects.values_list("name", flat=True))


@pytest.fixture
def published(drain):
    def published(inputs):
        run = submit_run(dataset_of(inputs))
        with team.days_computed_once("tec"):
            drain()
        run.refresh_from_db()
        publish(run)
        return run.products.get()

    return published


@pytest.mark.parametrize(("marker", "name"), [("SITE", "SITE"), ("", "UNNAMED")])
def test_one_marker_at_two_places_is_two_receivers_in_every_dataset(marker, name):
    both = dataset_of(station(HERE, marker))
    (told,) = services.add_upload(both, *station(THERE, marker).popitem()).outcomes
    other = f"{name} 52N008E"
    assert other in told.message
    assert owners(both) == names() == [name, other]
    assert owners(dataset_of(station(THERE, marker, day=1))) == [other]
    assert owners(dataset_of(station(HERE, marker, day=1))) == [name]


def test_later_files_follow_a_renamed_receiver_and_strangers_do_not():
    first = dataset_of(station(HERE, ""))
    receivers.rename(Receiver.objects.get(), "roof")
    assert owners(first) == owners(dataset_of(station(HERE, "", day=1))) == ["ROOF"]
    assert owners(dataset_of(station(THERE, ""))) == ["UNNAMED 52N008E"]


def test_a_station_that_moved_stays_one_once_it_is_merged():
    dataset = dataset_of(station(HERE, "SITE") | station(THERE, "SITE", day=1))
    for merge in (False, True):
        with pytest.raises(InputError, match="556 km away"):
            receivers.rename(Receiver.objects.last(), "SITE", merge)
    browser, (kept, moved) = team.signed_in("operator"), Receiver.objects.all()
    address, answer = f"/receivers/{moved.pk}/rename/", {"name": "site", "merge": ""}
    for unasked in ({}, {"holder": 10**6}):
        assert "556 km apart" in browser.post(address, answer | unasked).text
    browser.post(address, answer | {"holder": kept.pk})
    assert owners(dataset) == ["SITE", "SITE"]


@pytest.fixture
def brus():
    """Renamed to ZIMM by mistake, and back."""
    dataset_of(station(HERE, "BRUS"))
    return receivers.rename(receivers.rename(Receiver.objects.get(), "ZIMM"), "BRUS")


@pytest.mark.parametrize("way", ["marker", "submit", "files tab", "rename", "merge"])
def test_a_mistaken_name_goes_to_the_station_whose_it_is(brus, way, tmp_path):
    dataset = services.create_dataset("Zimmerwald")
    (tmp_path / "a.rnx").write_bytes(*station(THERE, "ZIMM" if way == "marker" else "").values())
    services.add_path(dataset, tmp_path, receivers=["ZIMM"] * (way == "submit"))
    if way == "files tab":
        receivers.name_files(dataset.files.all(), "ZIMM")
    elif way in ("rename", "merge"):
        receivers.rename(dataset.files.get().receiver, "ZIMM", merge=way == "merge")
    assert (owners(dataset), names(), brus.other_names) == (["ZIMM"], ["BRUS", "ZIMM"], [])
    assert owners(dataset_of(station(THERE, "ZIMM", day=1))) == ["ZIMM"]


def test_the_page_asks_before_a_former_name_is_taken_over(brus):
    other = dataset_of(station(THERE, "ELSE")).files.get().receiver
    browser, address = team.signed_in("operator"), f"/receivers/{other.pk}/rename/"
    assert "ZIMM is a former name of BRUS" in browser.post(address, {"name": "zimm"}).text
    assert brus.other_names == ["ZIMM"]
    browser.post(address, {"name": "ZIMM", "holder": brus.pk})
    assert (names(), brus.other_names) == (["BRUS", "ZIMM"], [])


def test_a_former_name_is_forgotten(brus):
    script, path = team.Script("operator"), f"/receivers/{brus.pk}/former-names?name=ZIMM"
    assert [script.send(path, method="delete").status_code for _ in range(2)] == [204, 422]
    receivers.rename(brus, "BRUX")
    team.signed_in("operator").post(f"/receivers/{brus.pk}/forget-name/", {"name": "BRUS"})
    assert script.read(f"/receivers/{brus.pk}")["former_names"] == []


def test_a_retry_keeps_the_days_of_files_that_were_named_since():
    dataset = dataset_of(station(HERE, "SITE") | station(THERE, "ELSE"))
    failed = submit_run(dataset)
    receivers.name_files(dataset.files.filter(receiver__name="SITE"), "ROOF")
    services.add_upload(dataset, *station(HERE, "LATE").popitem())
    retried = retry_failed(failed)
    assert list(retried.days.values_list("receiver", flat=True)) == ["ELSE", "ROOF"]


def test_a_waiting_run_keeps_its_receiver_when_its_files_are_named(drain, admin_client):
    dataset = dataset_of(satellite("C"))
    run = submit_run(dataset)
    receivers.name_files(dataset.files.all(), "SAME")
    assert admin_client.get(f"/runs/{run.pk}/days/").status_code == 200
    drain()
    assert (run.products.get().receiver.name, names()) == ("C", ["C", "SAME"])


def test_files_are_named_without_drawing_others_after_them():
    dataset = dataset_of(station(HERE, "SITE") | station(THERE, "ELSE"))
    address = f"/datasets/{dataset.pk}/files/name/?receiver=site"
    team.signed_in("operator").post(address, {"name": "Roof"})
    assert owners(dataset) == names() == ["ELSE", "ROOF"]
    assert owners(dataset_of(station(HERE, "SITE", day=1))) == ["SITE"]

    script, path = team.Script("operator"), f"/datasets/{dataset.pk}/files"
    body = {"receiver": "mast", "files": [dataset.files.get(receiver__name="ELSE").pk]}
    assert script.send(path, body, "patch").json()[0]["receiver"] == "MAST"
    assert script.send(path, body | {"files": [10**6]}, "patch").status_code == 422


def test_a_name_given_with_the_files_holds_also_for_one_that_is_stored_already(tmp_path):
    inputs = station(HERE, "") | station(THERE, "")
    dataset = dataset_of(station(HERE, ""))
    for name, data in inputs.items():
        (tmp_path / name).write_bytes(data)
    services.add_path(dataset, tmp_path, receivers=["47*=roof", "52*=mast"])
    assert owners(dataset) == names() == ["MAST", "ROOF"]


def test_a_merge_keeps_history_reviews_and_addresses(published, client):
    kept, rival = published(satellite("GOOD")), published(satellite("TYPO"))
    later = published(satellite("TYPO", day=1))
    Review.objects.create(product=later, state="accepted", reviewer="someone")
    typo, script = later.receiver, team.Script("operator")
    typo.hardware_changes.create(day=SECOND, description="Firmware")

    refusal = script.send(f"/receivers/{typo.pk}", {"name": "good"}, "patch")
    assert refusal.status_code == 422 and "merge" in refusal.json()["detail"]
    merged = script.send(f"/receivers/{typo.pk}", {"name": "good", "merge": True}, "patch").json()
    assert (merged["id"], merged["former_names"]) == (kept.receiver_id, ["TYPO"])
    assert len(merged["hardware_changes"]) == 1
    assert names() == ["GOOD"] and set(Day.objects.values_list("receiver")) == {("GOOD",)}
    assert set(Product.objects.filter(leading=True)) == {rival, later}  # Published last.
    assert later.reviews.count() == 1
    assert client.get(typo.get_absolute_url()).url == kept.receiver.get_absolute_url()
    assert script.read(f"/receivers/{typo.pk}") == script.read("/receivers?name=TYPO")["items"][0]
    assert script.read("/runs?receiver=TYPO")["count"] == 3
    for product in (kept, rival, later):
        assert client.get(product.get_absolute_url()).status_code == 200
    assert published(satellite("TYPO", day=2)).run.summary["receivers"]["GOOD"]["history"]


def test_renaming_on_the_page_and_what_it_refuses(drain):
    dataset = dataset_of(satellite("GRACE A") | station(HERE, "SITE") | station(THERE, "ELSE"))
    browser = team.signed_in("operator")

    def rename(old, name):
        holder = Receiver.objects.filter(name=name).first()
        answer = {"name": name, "merge": "", "holder": holder.pk if holder else ""}
        address = f"/receivers/{Receiver.objects.get(name=old).pk}/rename/"
        return browser.post(address, answer, follow=True).text

    assert "cannot name a receiver" in rename("SITE", "???")
    assert "is a ground station" in rename("SITE", "GRACE A")
    assert "is a ground station" in rename("GRACE A", "SITE")
    assert "Files tab" in rename("GRACE A", "GRACE B")
    assert "Formerly SITE" in rename("SITE", "ROOF")
    assert "Formerly ROOF." in rename("ROOF", "SITE")
    submit_run(dataset)
    assert "Wait for the end of run" in rename("SITE", "ROOF")
    assert "both have the same day" in rename("SITE", "ELSE")
    assert names() == ["ELSE", "GRACE A", "SITE"]


def test_a_dataset_and_a_receiver_go_once_their_runs_have(drain):
    mistake, other = dataset_of(station(HERE, "TYPO")), dataset_of(station(THERE, "ELSE"))
    runs, script = [submit_run(mistake), submit_run(other)], team.Script("operator")
    paths = f"/datasets/{mistake.pk}", f"/receivers/{Receiver.objects.get(name='ELSE').pk}"
    administrator = create_user("root", ["administrator"])
    for path, run in zip(paths, runs, strict=True):
        assert f"before run {run.pk}" in script.send(path, method="delete").json()["detail"]
        removal.delete(run, administrator)
        assert script.send(path, method="delete").status_code == 204
    assert (names(), StoredFile.objects.count(), Dataset.objects.get()) == ([], 0, other)


def test_deleting_a_dataset_spares_what_another_holds():
    first, second = (dataset_of(station(HERE, "SITE")) for _ in range(2))
    services.delete_dataset(first)
    assert owners(second) == ["SITE"]


def as_in_release_1(receiver, name):
    """Its rows as they were stored under this name, with summaries that know only the name."""
    old, _ = Receiver.objects.get_or_create(
        name=name, simulated=True, defaults={"spaceborne": receiver.spaceborne}
    )
    for file in receiver.files.all():
        new_keys = ("marker", "position_m", "hardware", "probes", "named")
        kept = {key: value for key, value in file.summary.items() if key not in new_keys}
        file.summary, file.receiver = kept | {"receiver": name, "format_version": 1}, old
        file.save()
    Product.objects.filter(receiver=receiver).update(receiver=old)
    Day.objects.filter(receiver=receiver.name).update(receiver=name)
    if old != receiver:
        receiver.delete()
    return old


@pytest.mark.django_db(transaction=True)
def test_the_upgrade_renames_joins_and_splits(published, drain, monkeypatch):
    product = published(satellite("CHAMP Satellite"))
    champ = as_in_release_1(product.receiver, "CHAMP SATELLITE")
    long = "DUBO WCDA-ACP 924000 LAC DU BONNET MAN CANADA"
    dubo = dataset_of(station(HERE, long))
    as_in_release_1(Receiver.objects.get(name="DUBO"), long)
    dataset_of({"short.rnx": station(HERE, "DUBO", day=1).popitem()[1]})
    sites = dataset_of(station(HERE, "SITE00FRA") | station(THERE, "SITE00DEU"))
    for receiver in Receiver.objects.filter(name__regex="^(SITE|DUBO$)"):
        as_in_release_1(receiver, receiver.name[:4])
    lost = dataset_of(station(THERE, "LOST00DEU")).files.get()
    as_in_release_1(lost.receiver, "LOST")
    Path(lost.file.path).unlink()

    call_command("migrate", "datasets", "0001", verbosity=0)
    with monkeypatch.context() as patch:
        patch.setattr(dataset_hooks, "UPGRADE_SLICE_S", 0)  # As with years of files.
        call_command("migrate", verbosity=0)
    assert names() == ["CHAMP", "DUBO", "LOST", "SITE"]
    assert Receiver.objects.get(pk=champ.pk).products.get() == product
    assert owners(dubo) == ["DUBO"]

    jobs.enqueue_due_jobs()
    drain()
    assert not upgrade.outdated()
    assert owners(sites) == ["SITE", "SITE00DEU"]
    assert services.add_upload(lost.datasets.get(), *station(THERE, "LOST00DEU").popitem())
    assert StoredFile.objects.get(pk=lost.pk).summary["position_m"]
    history = published(satellite("CHAMP Satellite", day=1)).run.summary["receivers"]["CHAMP"]
    assert [day["product"] for day in history["history"]] == [product.pk]


@pytest.mark.parametrize(
    ("inputs", "mission", "cause"),
    [
        (lambda: satellite("SIML"), "station", "this is a satellite"),
        (lambda: satellite("SIML") | station(HERE, "SITE"), "", ""),
        (lambda: files(team.GNSS_ORBITS) | station(HERE, "SITE"), "leo", "is a ground station"),
        (lambda: station(HERE, "SITE"), "", "GNSS orbit covers"),
    ],
)
def test_the_form_starts_no_run_of_which_no_day_can_run(inputs, mission, cause):
    dataset, browser = dataset_of(inputs()), team.signed_in("operator")
    address, given = f"/runs/new/?dataset={dataset.pk}", {"mission": mission}
    shown = browser.post(f"/runs/preview/{dataset.pk}/tec/", given).text
    assert ("data-cannot-start" in shown) == bool(cause) and cause in shown
    assert cause in browser.post(address, given).text
    assert Run.objects.exists() == (not cause)
    if mission:
        browser.post(address, given | {"overrule": "on"})
        assert Run.objects.get().settings["mission"] == mission


def test_a_wrong_header_position_in_a_folder_makes_no_second_receiver(tmp_path):
    simulate(tmp_path, Scenario(2, receiver="station", hours=0.5))
    last = max(tmp_path.glob(f"*{OBSERVATIONS}"))
    line = re.search(rb".{14}(?=.{46}APPROX POSITION XYZ)", last.read_bytes())[0]
    last.write_bytes(last.read_bytes().replace(line, b"%14.4f" % (float(line) + 5000), 1))
    dataset = services.create_dataset("Two days")
    services.add_path(dataset, tmp_path)
    assert owners(dataset) == ["SIMG", "SIMG"]
