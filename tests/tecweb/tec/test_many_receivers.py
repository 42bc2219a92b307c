"""What the TEC page makes of a network: its frame, and the spread of its daily means."""

import pytest

from tecweb.tec.models import Aggregate
from tecweb.web.maps import WORLD, Frame
from tests.tecweb.tec import made
from tests.tecweb.tec.crowd import crowded_run


def test_a_frame_holds_its_places_also_across_the_date_line():
    frame = Frame.around([(-40, 175), (-44, -176), (-36, 170)], 2)
    assert (frame.south, frame.north) == (-46, -34)
    assert 165 < frame.west < 168 and 186 < frame.east < 189
    assert frame.into([175, -176]).tolist() == [175, 184]
    assert Frame.around([(0, -120), (0, 0), (0, 120)], 2) == WORLD


@pytest.mark.django_db
def test_the_daily_means_of_many_receivers_are_their_median_and_spread(client):
    crowded_run(days=1)
    rows = list(Aggregate.objects.only("pk"))
    for number, row in enumerate(rows):
        row.mean_vtec_tecu = number / 10
    Aggregate.objects.bulk_update(rows, ["mean_vtec_tecu"])
    page = client.get("/tec/daily/")
    lines = {name: trace["y"] for name, trace in made.traces(page, "means").items()}
    del lines["F10.7"]
    assert lines == {"Median receiver": [15], "90th percentile": [26.9], "10th percentile": [3]}

    ((_, query),) = page.context["slices"]
    assert "receiver" not in query  # Three hundred names would make the address too long.
    assert not client.get(f"/links/?{query}").context["form"].errors
