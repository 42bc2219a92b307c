"""`tecweb simulate`: input files with a known truth."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from processing.errors import SettingError
from processing.simulation import Scenario
from processing.simulation import simulate as write_simulation
from tecweb.cli.options import Day, note, out_option
from tecweb.ops.terminal import progress

_ORBIT_ONLY = ("local_time_h", "altitude_km", "inclination_deg")
_STATION_ONLY = ("latitude_deg", "longitude_deg")


def _option(flag: str, field: str, help: str, **details: Any) -> Any:
    default = getattr(Scenario, field)
    return click.option(
        flag, field, default=default, show_default=bool(default), help=help, **details
    )


@click.command()
@out_option
@_option("--days", "days", "Number of days.")
@_option("--seed", "seed", "The same seed gives the same files.")
@_option("--from", "first_day", "First day.", type=Day())
@click.option("--station", is_flag=True, help="A ground station instead of a LEO satellite.")
@_option("--name", "name", "Four letters or digits.  [default: SIML, or SIMG for a station]")
@_option("--systems", "systems", "Letters out of GRECJ.")
@_option("--interval", "interval_s", "Seconds between epochs.  [default: 10, or 30 for a station]")
@_option("--hours", "hours", "Hours observed of each day.")
@_option("--f107", "f107", "Solar activity: 70 at minimum, 200 at a strong maximum.")
@_option("--kp", "kp", "Typical geomagnetic activity.")
@_option("--local-time", "local_time_h", "Of the orbit's ascending node, in hours.")
@_option("--altitude", "altitude_km", "Of the orbit, in km.")
@_option("--inclination", "inclination_deg", "Of the orbit, in degrees.")
@_option("--latitude", "latitude_deg", "Of the station, in degrees.")
@_option("--longitude", "longitude_deg", "Of the station, in degrees east.")
@_option("--noise", "noise", "Factor on the noise.")
@_option("--multipath", "multipath", "Factor on the multipath.")
@_option("--slips", "slips_per_day", "Cycle slips a day.")
@_option("--outliers", "outliers_per_day", "Code outliers a day.")
@_option("--gaps", "gaps_per_day", "Receiver outages a day.")
@_option("--thin-plasma", "thin_plasma", "Factor on the thin, high plasma that is everywhere.")
@_option("--plasmasphere", "plasmasphere", "Factor on the plasmasphere.")
@_option("--storm", "storm", "Strength of a storm that lasts throughout: 0 is none, 1 a great one.")
@_option("--bias-error", "bias_error_ns", "Daily error of the published satellite DCBs, in ns.")
@_option("--bias-age", "bias_age_days", "Age of the bias file on the first day, in days.")
@_option("--bad-biases", "bad_biases", "Satellites of each system with a wrong published DCB.")
@_option("--bad-bias-size", "bad_bias_ns", "How wrong those are, in ns.")
@_option("--bad-arcs", "bad_arcs_per_day", "Passes a day whose code is 3 to 300 TECU off.")
@_option("--arc-error", "arc_error_tecu", "Code error that is constant over each pass, in TECU.")
@click.pass_context
def simulate(ctx: click.Context, out: Path, station: bool, **values: Any) -> None:
    """Write observations, orbits, biases and indices with a known truth."""
    options = {option.name: option for option in ctx.command.params}
    unused = _ORBIT_ONLY if station else _STATION_ONLY
    for name in unused:
        if ctx.get_parameter_source(name) is not click.core.ParameterSource.DEFAULT:
            cause = "a station has no orbit" if station else "it needs --station"
            raise click.BadParameter(cause, ctx, options[name])
    try:
        scenario = Scenario(receiver="station" if station else "leo", **values)
    except SettingError as error:
        raise click.BadParameter(error.cause, ctx, options[error.name]) from error

    earlier = {path: path.stat().st_mtime_ns for path in out.glob("*") if path.is_file()}
    truth = write_simulation(out, scenario, partial(progress, description="Simulating"))
    if left := sum(path.stat().st_mtime_ns == written for path, written in earlier.items()):
        note(f"warning: {out} also holds {left} older files that are not part of this simulation")
    days = f"{scenario.days} simulated day{'s' * (scenario.days > 1)}"
    click.echo(f"Wrote {days} of {scenario.name} to {out}; the truth is in {truth.folder}.")
