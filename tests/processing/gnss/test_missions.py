import pytest

from processing.formats.receivers import current_name, receiver_name, station_name
from processing.gnss.missions import (
    MISSIONS,
    Mission,
    mission_of,
    recognise_spacecraft,
    spacecraft_name,
    spacecraft_of_orbit,
)


@pytest.mark.parametrize("key", MISSIONS)
def test_a_receivers_name_is_one_of_its_markers_and_leads_to_its_mission(key):
    for letter in list(MISSIONS[key].markers)[:12]:
        name = MISSIONS[key].receiver(letter)
        assert spacecraft_name(name) == name
        assert mission_of(name) == (key, letter)


def test_one_entry_makes_a_mission_known(monkeypatch):
    assert receiver_name("Paz_Sat") == "PAZ_SAT"
    monkeypatch.setitem(MISSIONS, "paz", Mission("PAZ", "PAZ", {"": "PAZ"}, "PZ"))
    assert mission_of(receiver_name("Paz_Sat")) == ("paz", "")


@pytest.mark.parametrize(
    ("header", "name"),
    [
        (["CHAMP Satellite"], "CHAMP"),
        (["CHAM"], "CHAMP"),
        (["", "CHAMP BlackJack"], "CHAMP"),
        *(([marker], "SWARM A") for marker in ("SwarmA", "SWARM_SAT_A", "Swarm Alpha", "SWA")),
        *(([marker], "SWARM B") for marker in ("swarm-b GPSR", "SWRB", "L48", "ESA Swarm B (2)")),
        (["Sat_C", "Swarm GPSR"], "SWARM C"),
        (["SWARM", "L49"], "SWARM C"),
        (["LEO1", "", "Data of Swarm-C, level 1b"], "SWARM C"),
        (["", "GRACE B             NASA"], "GRACE B"),
        (["GRACE-FO 2"], "GRACE D"),
        (["COSMIC-2 FM3"], "COSMIC2 FM3"),
        (["C004"], "COSMIC1 FM4"),
        (["Sentinel-3A"], "SENTINEL 3A"),
        (["S6A"], "SENTINEL 6A"),
        (["MetOp-B"], "METOP B"),
        (["OSTM/Jason-2"], "JASON 2"),
        (["FM103", "Spire Global"], "SPIRE FM103"),
        (["SWARM", "Swarm A/B/C"], None),
        (["COSMIC-2"], None),
        (["ICESat", "the receiver is that of GRACE A"], None),
        (["", "GRACE A and GRACE B"], None),
    ],
)
def test_a_flying_receiver_is_recognised_from_any_field_that_leaves_no_doubt(header, name):
    assert recognise_spacecraft(*header) == name


@pytest.mark.parametrize("marker", ["CHAM", "SWAS", "Champ du Feu", "CHAMPAIGN", "GRAC", "JASON"])
def test_no_station_is_a_mission_by_its_name(marker):
    assert receiver_name(marker) == marker.upper()


def test_a_station_with_a_missions_name_gets_another():
    assert [station_name(marker) for marker in ("GRCB", "GOCE")] == ["GRCB", "GOCE STATION"]


def test_orbit_ids():
    names = [spacecraft_of_orbit(sp3_id) for sp3_id in ("L06", "L10", "L47", "L40", "L00")]
    assert names == ["CHAMP", "GRACE B", "SWARM A", "SENTINEL 6A", None]


@pytest.mark.parametrize(
    ("stored", "spaceborne", "name"),
    [
        ("CHAMP SATELLITE", True, "CHAMP"),
        ("SWRA", True, "SWARM A"),
        ("SWRA", False, "SWRA"),
        ("ICESAT", True, "ICESAT"),
        ("DUBO WCDA-ACP 924000 LAC DU BONNET MAN CANADA", False, "DUBO"),
        ("ALBH WCDA-ACP 927", False, "ALBH"),
        ("ZIMM _ZIMMERWALD_", False, "ZIMM"),
        *((name, False, name) for name in ("SITE 2", "MONT BLANC", "DELFT-16", "UNNAMED")),
    ],
)
def test_stored_names_lead_to_todays(stored, spaceborne, name):
    assert current_name(stored, spaceborne) == name
