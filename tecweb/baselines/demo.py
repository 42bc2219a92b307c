"""Two mornings of a simulated network of five stations."""

from datetime import date
from functools import partial

from processing.simulation import Scenario
from processing.simulation.network import Network, Site, simulate_network
from tecweb.runs.demos import submit_demo

# Datasets share their orbits, so these days lie far from those of the other demos.
NETWORK = Network(
    sites=(
        Site("SIMA", height_m=60),
        Site("SIMB", -3.5, -3, 85),
        Site("SIMC", 38, 21, 140, antenna_height_m=1.6),
        Site("SIMD", -25, 64, 30),
        Site("SIME", 71, 118, 310),
    ),
    scenario=Scenario(
        days=2,
        hours=6,
        receiver="station",
        systems="GE",
        first_day=date(2018, 9, 1),
        f107=150,
        latitude_deg=43.0,
        longitude_deg=141.7,
    ),
)


def load() -> None:
    submit_demo("a simulated network", "baselines", partial(simulate_network, network=NETWORK))
