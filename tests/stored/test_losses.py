"""The comparison with a release notices each kind of loss, and lets additions pass."""

import pytest

from tests.stored.contents import contents
from tests.stored.losses import losses

TABLE = b"satellite,stec_tecu\nG01,10.25\nG02,\nG03,12.5\nG04,11.0\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"tecu": 1.5}, {"tec": 1.5}),
        ({"tecu": 1.5}, {"tecu": 1.50001}),
        ({"tecu": 1.5}, {"tecu": None}),
        ({"tecu": 1.5}, {"tecu": "1.5"}),
        ({"adopted": True}, {"adopted": 1}),
        ({"days": [{"links": 3}]}, {"days": []}),
        ({"days": [1, 2]}, {"days": [2, 1]}),
        ({"days": [1, 1]}, {"days": [1]}),
        ({"demands": ["out"]}, {"demands": ["out", "format"]}),
        ({"positions": ["plans", "settings"]}, {"positions": ["plans", "first", "settings"]}),
        ({"maximum": 90}, {"maximum": 80}),
        ({"minimum": None}, {"minimum": 0}),
        ({"format_version": 1}, {"format_version": None}),
    ],
)
def test_a_loss_is_named(old, new):
    (loss,) = losses(old, new)
    assert next(iter(old)) in loss


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"days": [{"links": 3}]}, {"days": [{"links": 3, "assessment": "good"}], "more": 1}),
        ({"choices": ["cdf", "dat"]}, {"choices": ["cdf", "csv", "dat"]}),
        ({"demands": ["out"]}, {"demands": []}),
        ({"positions": ["plans"]}, {"positions": ["plans", "first"]}),
        ({"minimum": 0, "maximum": 90}, {"minimum": -30, "maximum": None}),
        ({"format_version": 1}, {"format_version": 2}),
        (contents("a.csv", TABLE), contents("a.csv", TABLE.replace(b",", b",new,"))),
    ],
)
def test_an_addition_is_no_loss(old, new):
    assert list(losses(old, new)) == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"12.5", b"12.501"),
        (b"G02,\n", b"G02,10.25\n"),
        (b"12.5\nG04,11.0", b"11.0\nG04,12.5"),
        (b"G03", b"G30"),
        (b"stec_tecu", b"stec"),
    ],
)
def test_one_changed_cell_of_a_table_shows(before, after):
    assert list(losses(contents("a.csv", TABLE), contents("a.csv", TABLE.replace(before, after))))
