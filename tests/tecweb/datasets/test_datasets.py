from datetime import date

import pytest

from processing.errors import InputError
from processing.formats import catalog
from processing.gnss.time import day_of
from tecweb.archives.services import folders
from tecweb.datasets import calendar, queries, services
from tecweb.datasets.models import Dataset, Receiver, StoredFile
from tecweb.datasets.shortfalls import day_ranges
from tecweb.runs.models import Run
from tecweb.runs.services import submit_run
from tests.tecweb import team
from tests.tecweb.team import BIASES, GNSS_ORBITS, OBSERVATIONS, dataset_of, files

pytestmark = pytest.mark.django_db
ORBIT_TABLE = b"gps time;x (km);y (km);z (km)\n" + b"".join(
    b"01/02/2020 00:%02d:00;6800,5;%d,25;10,0\n" % (minute, 400 * minute) for minute in range(5)
)


def upload(script, dataset, inputs, **options):
    response = script.post(f"/api/v1/datasets/{dataset.pk}/files", team.uploads(inputs) | options)
    assert response.status_code == 200, response.content
    return {item["name"]: item for item in response.json()}


def names(entries):
    return [entry.name for entry in entries]


def test_an_upload_says_what_became_of_each_file():
    script, dataset = team.Script("operator"), services.create_dataset("March")
    observed, second, _ = files(OBSERVATIONS).values()
    told = upload(
        script,
        dataset,
        {
            "misnamed.sp3": observed,
            "copy": observed,
            "short.rnx": second[: len(second) // 2],
            "header.rnx": second[:400],
            "more.zip": team.zipped(files(team.LAST_ORBIT) | {"notes.txt": b"Dear all\n"}),
        },
    )
    assert {name: item["outcome"] for name, item in told.items()} == {
        "misnamed.sp3": "added",
        "copy": "duplicate",
        "short.rnx": "added",
        "header.rnx": "rejected",
        team.LAST_ORBIT: "added",
        "notes.txt": "skipped",
    }
    recognised = told["misnamed.sp3"]["file"]
    assert (recognised["kind"], recognised["receiver"]) == ("rinex_obs", "SIML")
    assert told["short.rnx"]["file"]["warnings"]
    assert script.get(f"/api/v1/files/{recognised['id']}/content").getvalue() == observed
    assert script.read(f"/datasets/{dataset.pk}/files?first=2020-063")["count"] == 1
    assert script.read(f"/datasets/{dataset.pk}/unused-files")["count"] == 2

    upload(script, dataset, {"header.rnx": second})
    assert [file.name for file in dataset.unused_files.all()] == ["notes.txt"]


def test_an_ambiguous_table_asks_for_a_setting_and_keeps_it():
    script, dataset = team.Script("operator"), services.create_dataset("Tables")
    assert "date_order" in upload(script, dataset, {"o.csv": ORBIT_TABLE})["o.csv"]["message"]
    for order, day in (("mdy", date(2020, 1, 2)), ("dmy", date(2020, 2, 1))):
        upload(script, dataset, {"o.csv": ORBIT_TABLE}, date_order=order)
        stored = dataset.files.get()
        assert stored.start == day == day_of(catalog.load(stored.entry()).orbits.time_s[0])


def test_a_file_of_indices_holds_for_all_of_its_last_day():
    stored = dataset_of(files(".txt")).files.get()
    rows_s = catalog.load(stored.entry()).space_weather.time_s
    assert (stored.start, stored.end) == (day_of(rows_s[0]), day_of(rows_s[-1]))


def test_content_is_stored_once():
    first, second = dataset_of(files(BIASES)), dataset_of(files(BIASES))
    assert first.files.count() == second.files.count() == StoredFile.objects.count() == 3


def test_orbits_and_biases_serve_other_datasets_after_their_own_files():
    library = dataset_of(files(marked=False, without=files(OBSERVATIONS)))
    dataset = dataset_of(files(OBSERVATIONS, marked=False))
    given = names(queries.entries_for(dataset))
    assert given[:3] == list(files(OBSERVATIONS))
    assert set(given[3:]) == set(files(GNSS_ORBITS, BIASES, ".txt"))
    assert len(queries.entries_for(dataset, date(2022, 1, 1), date(2022, 1, 2))) == 3
    library.delete()
    assert len(queries.entries_for(dataset)) == 3


def test_simulated_and_real_never_mix():
    dataset_of(files(GNSS_ORBITS, OBSERVATIONS))
    real = dataset_of(files(OBSERVATIONS, marked=False))
    assert names(queries.entries_for(real)) == list(files(OBSERVATIONS))
    (refused,) = services.add_upload(real, "o", files()[team.LAST_ORBIT]).having("rejected")
    assert "this file is simulated" in refused.message
    assert Receiver.objects.filter(name="SIML").count() == 2


def test_a_simulation_with_orbits_borrows_nothing():
    dataset_of(files(BIASES))
    assert not queries.shared_files(dataset_of(files(OBSERVATIONS, GNSS_ORBITS)))


def test_the_calendar_shows_what_each_day_has_and_lacks():
    orbits, biases = list(files(GNSS_ORBITS)), list(files(BIASES))
    dataset_of(files(orbits[1], marked=False))
    dataset = dataset_of(files(OBSERVATIONS, orbits[0], biases[0], marked=False))
    shown = calendar.calendar(dataset, date(2020, 3, 1), date(2020, 3, 4))
    states = {label: [cell.state for cell in cells] for label, cells in shown.rows}
    assert states["GNSS orbits"] == ["own", "shared", "", ""]
    assert states["Satellite biases"] == ["own", "nearby", "nearby", ""]
    assert states["SIML"] == ["limited", "limited", "blocked", ""]
    assert (
        "No GNSS orbit covers the day"
        in team.signed_in("viewer").get(f"/datasets/{dataset.pk}/").text
    )
    days = team.Script("viewer").read(f"/datasets/{dataset.pk}/calendar")["items"]
    assert [bool(day["missing"]) for day in days] == [False, False, True]
    assert orbits[0] in days[0]["inputs"]["gnss_orbits"]


def test_days_are_told_as_ranges():
    days = [date(2020, 3, day) for day in (2, 1, 3, 5)]
    assert day_ranges(days) == "2020-03-01 to 2020-03-03, 2020-03-05"
    assert day_ranges(date(2020, 3, day) for day in range(1, 18, 2)).endswith("03-11 and 3 more")


@pytest.fixture
def root(tmp_path, settings):
    inside, outside = tmp_path / "data", tmp_path / "data-elsewhere"
    for folder, inputs in ((inside / "march", files(BIASES)), (outside, files(GNSS_ORBITS))):
        folder.mkdir(parents=True)
        for name, data in inputs.items():
            (folder / name).write_bytes(data)
    (inside / "march" / "folder-link").symlink_to(outside)
    (inside / "march" / "file-link").symlink_to(outside / team.LAST_ORBIT)
    (inside / "march" / "circle").symlink_to(inside)
    settings.TECWEB_DATA_ROOTS = [inside]
    return inside


def test_a_server_folder_is_copied_in_without_what_its_links_lead_out_to(root, drain):
    dataset, administrator = services.create_dataset("March"), team.signed_in("administrator")
    administrator.post(f"/datasets/{dataset.pk}/folder/", {"folder": "march"})
    drain()
    assert {file.name for file in dataset.files.all()} == set(files(BIASES))
    assert "3 added" in administrator.get(f"/datasets/{dataset.pk}/").text
    script = team.Script("administrator")
    assert script.send(f"/datasets/{dataset.pk}/folders", {"folder": str(root)}).status_code == 202
    drain()
    assert script.read(f"/datasets/{dataset.pk}/folders")["items"][0]["message"] == "3 duplicate"


@pytest.mark.parametrize(
    "text", ["..", "{root}-elsewhere", "march/folder-link", "april", "a\0b", "x" * 900]
)
def test_other_folders_are_refused(root, text):
    with pytest.raises(InputError, match="is not a folder under"):
        folders.allowed_folder(text.format(root=root))


def test_without_roots_no_folder_is_allowed(tmp_path):
    with pytest.raises(InputError, match="TECWEB_DATA_ROOTS"):
        folders.allowed_folder(str(tmp_path))


def test_a_dataset_is_made_renamed_and_deleted_unless_a_run_needs_it():
    script = team.Script("operator")
    assert script.send("/datasets", {"name": " "}).json() == {
        "detail": "name: This field is required."
    }
    path = f"/datasets/{script.send('/datasets', {'name': 'a', 'description': 'b'}).json()['id']}"
    renamed = script.send(path, {"name": "c"}, "patch").json()
    assert (renamed["name"], renamed["description"]) == ("c", "b")
    run = Run.objects.create(dataset=Dataset.objects.get(), kind="tec")
    assert "cannot be deleted" in script.send(path, method="delete").text
    run.delete()
    assert script.send(path, method="delete").status_code == 204


def test_a_removed_file_stays_stored():
    dataset = dataset_of(files(BIASES))
    stored = dataset.files.first()
    team.signed_in("operator").post(f"/datasets/{dataset.pk}/files/{stored.pk}/remove/")
    assert dataset.files.count() == 2
    assert stored.read() == files()[stored.name]


def test_hardware_changes_by_form_and_api():
    receiver, script = services.receiver_named("GRACE B", False), team.Script("operator")
    path = f"/receivers/{receiver.pk}"
    team.signed_in("operator").post(f"{path}/", {"day": "2010-208", "description": "Antenna"})
    added = script.send(f"{path}/hardware-changes", {"day": "1594-3", "description": "Firmware"})
    shown = script.read(path)
    assert shown["spaceborne"]
    assert [change["day"] for change in shown["hardware_changes"]] == ["2010-07-27", "2010-07-28"]
    script.send(f"/hardware-changes/{added.json()['id']}", method="delete")
    assert receiver.hardware_changes.get().description == "Antenna"


def test_a_datasets_page_shows_its_runs_and_follows_a_folder_import(tmp_path, settings, drain):
    """The apps above this one fill these parts of the page."""
    settings.TECWEB_DATA_ROOTS = [tmp_path]
    dataset, client = team.dataset_of(team.files()), team.signed_in("administrator")
    address = dataset.get_absolute_url()
    client.post(f"{address}folder/", {"folder": str(tmp_path)})
    page = client.get(address).text
    assert "Add folder" in page
    assert f'<p class="notice"><code>{tmp_path}</code>' in page
    assert "never, every 2s" in page
    assert "Latest runs" not in page

    drain()
    run = submit_run(dataset, "tec")
    page = team.signed_in("operator").get(address).text
    assert f'href="{run.get_absolute_url()}"' in page
    assert "never, every 2s" not in page
    assert "Add folder" not in page
    assert str(tmp_path) not in page
