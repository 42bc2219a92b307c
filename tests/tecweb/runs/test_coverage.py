"""What the form for a new run says of systems and orbits that fall short."""

from datetime import date

import pytest

from tecweb.datasets.models import StoredFile
from tecweb.runs.services import preview
from tests.tecweb import team

pytestmark = pytest.mark.django_db
DAY = date(2020, 3, 2)


@pytest.fixture
def dataset():
    return team.dataset_of(team.files())


def planned(dataset, **values):
    (day,) = preview(dataset, "tec", values, DAY, DAY)[1]
    return list(day.missing), list(day.notes)


def change_summaries(role, change):
    for file in StoredFile.objects.all():
        if role in file.summary["roles"]:
            file.summary |= change(file.summary)
            file.save()


def test_systems_that_the_files_lack(dataset):
    assert planned(dataset) == ([], [])
    assert planned(dataset, systems="ge") == ([], ["the observations hold no Galileo"])
    shown = team.signed_in("operator").post(f"/runs/preview/{dataset.pk}/tec/", {"systems": "E"})
    assert "hold GPS, but no Galileo" in shown.text and "data-cannot-start" in shown.text

    change_summaries("observations", lambda summary: {"satellites": ["G01", "E01"]})
    assert planned(dataset) == (
        [],
        ["no orbit file holds Galileo: those observations are left out"],
    )
    assert "no orbit file holds Galileo" in planned(dataset, systems="E")[0][0]


@pytest.mark.parametrize(
    ("role", "note"),
    [
        ("gnss_orbits", "the GNSS orbits cover only 1.5 of the 3 observed hours"),
        ("receiver_orbit", "the receiver's orbit covers only 1.2 of the 3 observed hours"),
    ],
)
def test_an_orbit_that_ends_early(dataset, role, note):
    def cut(summary):
        midnight_s = (summary["start_s"] + 43200) // 86400 * 86400
        return {"end_s": midnight_s + 4500}

    change_summaries(role, cut)
    assert planned(dataset) == ([], [note])
