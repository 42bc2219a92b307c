"""How many satellites a receiver had through its day, and how well they stood."""

import numpy as np

from processing.columns import run_starts
from processing.gnss.dop import dilutions
from processing.tec.results.tables import TecLinks
from tecweb.tec.charts import parts
from tecweb.web.charts import MUTED, SERIES, chart

_MOST_EPOCHS = 720
_HIGHEST_DOP = 15.0


def satellites_and_dops(links: TecLinks) -> str:
    epochs_s = np.unique(links.time_s)
    rows = np.flatnonzero(
        np.isin(links.time_s, epochs_s[parts.thinned(len(epochs_s), _MOST_EPOCHS)])
    )
    rows = rows[np.lexsort((links.time_s[rows], links.satellite[rows]))]
    rows = rows[run_starts(links.satellite[rows], links.time_s[rows])]  # One link per satellite.
    found = dilutions(links.time_s[rows], links.elevation_deg[rows], links.azimuth_deg[rows])

    steps_s = np.diff(found.time_s)
    gaps = (
        np.flatnonzero(steps_s > 3 * np.median(steps_s)) + 1
        if len(steps_s)
        else steps_s.astype(int)
    )
    x = parts.times(np.insert(found.time_s, gaps, found.time_s[gaps]))
    count = parts.line("Satellites", x, parts.with_gaps(found.satellites, gaps), MUTED, "in view")
    count["line"] |= {"shape": "hv", "width": 1.5}
    data = [count | {"showlegend": False}]
    for name, colour in zip(("gdop", "pdop", "hdop", "vdop"), SERIES, strict=False):
        values = parts.with_gaps(getattr(found, name), gaps)
        data.append(parts.line(name.upper(), x, values, colour, "", width=1.2, yaxis="y2"))
    top = min(1.1 * float(np.nanmax(found.gdop, initial=2)), _HIGHEST_DOP)
    axes = [parts.titled("Satellites", rangemode="tozero"), parts.titled("DOP", range=[0, top])]
    layout = parts.stacked(axes, [100, 190], parts.time_axis(links.time_s))
    figure = {"data": data, "layout": layout}
    return chart(figure, "Satellites in view and the dilution of precision", 400, "geometry")
