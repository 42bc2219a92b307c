import numpy as np

from processing.formats.contents import Contents
from processing.gnss.merge import LazyColumns, merge_observations
from processing.gnss.observations import Observations, ReceiverInfo, SystemObservations
from tests.processing.formats.samples import START_S, assert_same, read, rinex2, rinex3


def part(times_s, name="A", **values):
    makers = {
        key: lambda value=value: np.full(len(times_s), value()) for key, value in values.items()
    }
    satellite = np.full(len(times_s), 7101)
    system = SystemObservations(satellite, np.array(times_s, float), LazyColumns(makers), {})
    return Observations(ReceiverInfo(name), {"G": system})


def test_overlapping_and_repeated_files_in_any_order_give_the_span():
    files = [rinex3(range(5, 9)), rinex2(range(4)), rinex3(range(2, 7)), rinex2(range(4))]
    parts = [read(data)[0].observations for data in files]
    merged = merge_observations(parts, START_S + 30, START_S + 240)
    assert_same(Contents(observations=merged), read(rinex3(range(1, 8)))[0])


def test_the_earlier_part_wins_and_columns_stay_undecoded():
    def unwanted():
        raise AssertionError("decoded")

    parts = [part([1, 2], C1C=lambda: 1), part([2, 3], C1C=lambda: 2, C2W=lambda: 3, S1C=unwanted)]
    values = merge_observations(parts, 0, 9).systems["G"].values
    assert "S1C" in values
    np.testing.assert_equal([values["C1C"], values["C2W"]], [[1, 1, 2], [np.nan, 3, 3]])


def test_the_main_part_describes_the_receiver():
    parts = [part([0, 1, 2, 3], "EDGE"), part([4, 5], "MAIN")]
    assert merge_observations(parts, 3, 9).receiver.name == "MAIN"
    assert merge_observations(parts, 20, 30).systems == {}
