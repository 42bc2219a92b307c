import pytest

from processing.errors import SettingError
from processing.settings import as_dict, build, describe
from processing.tec.settings import TecSettings
from processing.tec.settings.presets import PRESETS


def test_flat_names_reach_their_groups():
    settings = build(TecSettings, {"elevation_limit": "27,5", "levelling_method": " Median "})
    assert settings.links.elevation_limit == 27.5
    assert settings.levelling.levelling_method == "median"
    assert build(TecSettings, as_dict(settings)) == settings


def test_names_are_unique_and_defaults_are_valid():
    settings = describe(TecSettings)
    assert len({setting.name for setting in settings}) == len(settings)
    assert all(setting.parse(setting.default) == setting.default for setting in settings)


@pytest.mark.parametrize("preset", PRESETS.values(), ids=PRESETS)
def test_presets_take_effect(preset):
    assert as_dict(build(TecSettings, preset.values)).items() >= preset.values.items()


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("elevaton_limit", "20", "did you mean elevation_limit"),
        ("elevation_limit", "95", "outside the range -30 to 90 deg"),
        ("elevation_limit", "nan", "not a number"),
        ("dcb_minimum_pairs", "2.5", "not a whole number"),
        ("dcb_minimum_pairs", "1,000", "ambiguous"),
        ("levelling_method", "mode", "not one of mean, median"),
        ("levelling_weighted", "perhaps", "neither true nor false"),
        ("systems", "GX", "not understood"),
        ("signals", "G:C1C-C1W", "not two bands"),
    ],
)
def test_a_bad_setting_is_named_with_its_cause(name, value, cause):
    with pytest.raises(SettingError, match=cause) as error:
        build(TecSettings, {name: value})
    assert error.value.name == name
