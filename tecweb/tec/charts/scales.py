"""How the plots across days colour vertical TEC and ROTI. Every scale begins at zero."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.columns import Floats
from tecweb.tec.charts.parts import TEC_SCALE, Layout

_WARM = ("#5b1f7a", "#922b80", "#cd4071", "#f56b5c", "#fea16e", "#fde28f")
WARM_SCALE = [[step / 5, colour] for step, colour in enumerate(_WARM)]


@dataclass(frozen=True)
class Quantity:
    key: str
    title: str
    unit: str
    decimals: int
    scale: Any

    def colours(self, highest: float, **bar: Any) -> Layout:
        bar = {"title": {"text": f"{self.title} ({self.unit})"}} | bar
        return {"colorscale": self.scale, "cmin": 0, "cmax": highest or 1, "colorbar": bar}

    def hover(self, value: str) -> str:
        return f"<b>%{{{value}:.{self.decimals}f}} {self.unit}</b>"


VTEC = Quantity("vtec_tecu", "Vertical TEC", "TECU", 1, TEC_SCALE)
ROTI = Quantity("roti_tecu_min", "ROTI", "TECU/min", 3, WARM_SCALE)
QUANTITIES = {"vtec": VTEC, "roti": ROTI}


def highest(values: Floats) -> float:
    """A few extreme cells shall not flatten the rest."""
    known = values[np.isfinite(values)]
    return max(float(np.percentile(known, 99.5, method="higher")), 0.0) if len(known) else 0.0
