from dataclasses import fields, is_dataclass

import numpy as np
import pytest

from processing.settings import describe
from processing.tec.dcb import DcbSettings, estimate_receiver_dcb, ground, leo, priors
from processing.tec.dcb.adoption import adopt
from processing.tec.dcb.ground import priors as ground_priors
from processing.tec.dcb.leo import priors as leo_priors
from processing.tec.dcb.method import AdjustedDcbs, Method, Solution, system_links
from tests.processing.tec.dcb.leo_days import leo_day
from tests.processing.tec.made_stations import station_inputs


def solve_by_decree(day, system):
    satellites = np.unique(system_links(day, system).satellite).tolist()
    adjusted = AdjustedDcbs({one: one % 100 for one in satellites}, dict.fromkeys(satellites, 0.3))
    return Solution(12.0, 0.5, satellite_dcbs=adjusted)


@pytest.mark.parametrize("kind", [leo, ground])
def test_one_entry_adds_a_method_with_its_own_satellite_dcbs(kind, monkeypatch):
    inputs = leo_day(hours=8).inputs if kind is leo else station_inputs()[0]
    monkeypatch.setitem(kind.METHODS, "decree", Method(solve_by_decree))
    settings = DcbSettings(dcb_method="decree")
    dcb = estimate_receiver_dcb(inputs, settings)
    [adoption] = adopt(dcb.records, [], [], settings)
    assert (adoption.method, adoption.tecu, adoption.sigma_tecu) == ("decree", 12.0, 0.5)
    np.testing.assert_array_equal(dcb.satellite_dcb_tecu, inputs.relative.links.satellite % 100)


def test_the_setting_offers_every_method_under_a_name_of_its_own():
    [setting] = (one for one in describe(DcbSettings) if one.name == "dcb_method")
    assert sorted(setting.choices) == sorted({"auto", *leo.METHODS, *ground.METHODS})


@pytest.mark.parametrize("module", [priors, leo_priors, ground_priors])
def test_every_prior_states_its_meaning_and_origin(module):
    classes = [value for name, value in vars(module).items() if name.endswith("Priors")]
    assert classes
    for cls in classes:
        assert cls.__dataclass_params__.frozen
        for prior in fields(cls):
            assert is_dataclass(prior.default) or prior.metadata.keys() == {"meaning", "origin"}
