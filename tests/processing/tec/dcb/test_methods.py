import pytest

from processing.settings import describe
from processing.tec.dcb import DcbSettings, estimate_receiver_dcb
from processing.tec.dcb.adoption import adopt
from processing.tec.dcb.receiver import IN_ORBIT, ON_THE_GROUND, Method
from tests.processing.tec.dcb.leo_days import leo_day
from tests.processing.tec.made_stations import station_inputs

BOTH = pytest.mark.parametrize("methods", [IN_ORBIT, ON_THE_GROUND], ids=["orbit", "ground"])


def inputs_for(methods):
    return leo_day(hours=8).inputs if methods is IN_ORBIT else station_inputs()[0]


@BOTH
def test_one_entry_adds_a_method(methods, monkeypatch):
    def decree(fit):
        biases = fit.adjustment.biases(0)
        return biases.at_level(12 - biases.receiver_tecu[0], 5.0)

    monkeypatch.setitem(methods, "decree", Method(decree))
    settings = DcbSettings(dcb_method="decree")
    [adoption] = adopt(
        estimate_receiver_dcb(inputs_for(methods), settings).records, [], [], settings
    )
    assert adoption.method == "decree"
    assert (adoption.tecu, adoption.sigma_tecu) == pytest.approx((12, 5), abs=0.01)


@BOTH
def test_a_bug_in_a_method_fails_only_the_days_that_chose_it(methods, monkeypatch):
    inputs, name = inputs_for(methods), list(methods)[1]
    before = estimate_receiver_dcb(inputs, DcbSettings())
    monkeypatch.setitem(methods, name, Method(lambda fit: 1 / 0))
    after = estimate_receiver_dcb(inputs, DcbSettings())
    assert after.records == before.records
    assert f"The {name} method, which is not in use, met a bug" in " ".join(after.notes)
    with pytest.raises(ZeroDivisionError):
        estimate_receiver_dcb(inputs, DcbSettings(dcb_method=name))


def test_the_setting_offers_every_method_under_a_name_of_its_own():
    [setting] = (one for one in describe(DcbSettings) if one.name == "dcb_method")
    assert setting.choices == ("auto", *IN_ORBIT, *ON_THE_GROUND)
