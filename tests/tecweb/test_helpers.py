import json
import re
from datetime import date

import numpy as np
import plotly.graph_objects as go
import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from tecweb.web.charts import chart
from tecweb.web.forms import DayField
from tecweb.web.text import attachment, safe_file_name, sentence


def figure_in(html):
    return json.loads(re.search(r"<script[^>]*>(.*)</script>", html)[1])


def test_a_chart_holds_plain_values():
    times = np.array(["2020-03-01T00:00:30", "NaT"], "M8[us]")
    figure = go.Figure(go.Scatter(x=times, y=np.array([1.25, np.nan])))
    figure.add_bar(x=[date(2020, 3, 1)], y=[float("inf")])
    line, bar = figure_in(chart(figure, "A plot"))["data"]
    assert (line["x"], line["y"]) == (["2020-03-01T00:00:30", None], [1.25, None])
    assert (bar["x"], bar["y"]) == (["2020-03-01"], [None])


def test_a_charts_labels_stay_text():
    label = "</script><a href='/'>A & B\nC"
    trace = {"name": label, "text": np.array([label]), "hovertemplate": "%{y}<extra></extra>"}
    html = chart({"data": [trace | {"meta": {"links": ["/?a=1&b=2"]}}]}, label)
    assert html.count("</script>") == 1
    (shown,) = figure_in(html)["data"]
    assert shown["name"] == shown["text"][0] == "&lt;/script&gt;&lt;a href='/'&gt;A &amp; B<br>C"
    assert shown["hovertemplate"] == trace["hovertemplate"]
    assert shown["meta"]["links"] == ["/?a=1&b=2"]


@given(st.text())
def test_any_name_becomes_a_plain_file_name(name):
    assert re.fullmatch(r"[A-Za-z0-9][\w.-]{0,149}", safe_file_name(name), re.ASCII)


def test_a_file_name_keeps_what_it_can():
    assert safe_file_name("Tromsø Köln 2010-07-27.nc") == "Troms_Koln_2010-07-27.nc"
    assert attachment('../a"\r\nb.csv') == {"Content-Disposition": 'attachment; filename="a_b.csv"'}


def test_a_sentence_keeps_the_case_of_a_file_name():
    assert sentence("no orbit") == "No orbit."
    assert sentence("brdc1820.10n: cut short.") == "brdc1820.10n: cut short."


@pytest.mark.parametrize("text", ["2010-07-27", " 2010-208 ", "1594-2"])
def test_a_day_in_each_spelling(text):
    assert DayField().clean(text) == date(2010, 7, 27)


def test_an_ambiguous_day_is_refused():
    with pytest.raises(ValidationError, match="is not a day; write 2010-07-27"):
        DayField().clean("01/02/2010")
