import numpy as np
import pytest

from processing.errors import InputError
from processing.gnss.observations import SystemObservations
from processing.tec.links.signals import choose_signals, requested_codes

SATELLITES = np.repeat(np.arange(7101, 7111), 10)


def observed(**share_by_type):
    values = {
        name: np.where(np.arange(100) < 100 * share, 1.0, np.nan)
        for name, share in share_by_type.items()
    }
    return SystemObservations(SATELLITES, np.zeros(100), values, {})


def chosen(table, with_bias=lambda pair: SATELLITES, requested=None):
    pair = choose_signals("G", table, with_bias, requested)
    return pair.code1, pair.code2, pair.phase1, pair.phase2


def test_p1_is_preferred_and_borrows_the_phase_of_the_civil_signal():
    assert chosen(observed(C1C=1, L1C=1, C1W=0.95, C2W=1, L2W=1)) == ("C1W", "C2W", "L1C", "L2W")


@pytest.mark.parametrize("share", [0, 0.3])
def test_a_type_that_is_listed_but_seldom_observed_gives_way(share):
    assert chosen(observed(C1C=1, L1C=1, C1W=share, C2W=1, L2W=1))[:2] == ("C1C", "C2W")


def test_a_pair_with_biases_beats_one_without():
    table = observed(C1C=1, L1C=1, C2W=1, L2W=1, C5Q=0.6, L5Q=0.6)
    assert chosen(table, lambda pair: SATELLITES if pair.code2 == "C5Q" else [])[1] == "C5Q"
    assert chosen(table, lambda pair: [])[1] == "C2W"


def test_the_user_overrides_in_either_order():
    table = observed(C1C=1, L1C=1, C2W=1, L2W=1, C5Q=0.2, L5Q=0.2)
    assert chosen(table, requested=requested_codes("G:C5Q-C1C")["G"])[:2] == ("C1C", "C5Q")
    with pytest.raises(InputError, match="requested C1C-C2L"):
        chosen(table, requested=("C1C", "C2L"))


@pytest.mark.parametrize(
    ("types", "cause"),
    [
        ({"C1C": 1, "L1C": 1, "C2W": 0}, "single-frequency data.*GPS has C1C, L1C$"),
        ({"C1C": 1, "C2W": 1}, "code and phase on two frequencies"),
    ],
)
def test_too_few_signals_are_named(types, cause):
    with pytest.raises(InputError, match=cause):
        chosen(observed(**types))
