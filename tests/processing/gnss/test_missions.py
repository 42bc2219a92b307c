import pytest

from processing.formats.receivers import receiver_name
from processing.gnss.missions import MISSIONS, Mission, mission_of, spacecraft_name


@pytest.mark.parametrize("key", MISSIONS)
def test_a_receivers_name_is_one_of_its_markers_and_leads_to_its_mission(key):
    for letter in MISSIONS[key].markers:
        name = MISSIONS[key].receiver(letter)
        assert spacecraft_name(name) == name
        assert mission_of(name) == (key, letter)


def test_one_entry_makes_a_mission_known(monkeypatch):
    assert receiver_name("Goce_Sat") == "GOCE_SAT"
    monkeypatch.setitem(MISSIONS, "goce", Mission("GOCE", "GOCE", {"": "GOCE( SAT)?"}, "GO"))
    assert mission_of(receiver_name("Goce_Sat")) == ("goce", "")
