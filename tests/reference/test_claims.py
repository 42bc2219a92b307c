"""Real days whose files are made to claim something untrue."""

import gzip
import re
from dataclasses import replace

import numpy as np
import pytest

from processing.formats import rinex_obs, sp3
from processing.formats.catalog import load, scan, scan_bytes
from processing.gnss.merge import merge_observations
from processing.gnss.samples import OrbitSamples
from processing.gnss.signals import satellite_code
from processing.tec.links.forming import form_links
from processing.tec.links.inputs import read_inputs
from processing.tec.links.labels import check_labels
from processing.tec.links.settings import LinkSettings
from processing.tec.plan import plan_days
from tests.simulated_days import run, with_values

EUROPE = "ground/2010-001-005-gras-ptbb-onsa"


def formed(entries):
    return form_links(read_inputs(plan_days(entries)[0]), LinkSettings())


@pytest.mark.parametrize(
    ("folder", "name", "orbits"),
    [
        (EUROPE, "gras0040.10o.gz", ["igs15651.sp3.gz"]),
        ("leo/grace-b-2010-208", "GRCB2080.10D.gz", ["COD15942.EPH.gz", "GRCB_10_208.sp3.gz"]),
    ],
)
def test_late_tags_and_reversed_phases_are_put_right(reference_data, folder, name, orbits):
    own, *others = scan([reference_data / folder / file for file in (name, *orbits)]).entries
    right, sources = formed([own, *others])
    assert not any(name in note for note in sources.notes)
    wrong = with_values(
        load(own).observations, lambda v: {k: -x if k[0] == "L" else x for k, x in v.items()}
    )
    late = {key: replace(one, time_s=one.time_s + 2) for key, one in wrong.systems.items()}
    file = scan_bytes(name, rinex_obs.write(replace(wrong, systems=late)))
    links, sources = formed([*file.entries, *others])
    for column in "time_s", "phase1_m", "phase2_m", "elevation_deg":
        np.testing.assert_allclose(getattr(links, column), getattr(right, column), 0, 1e-6)
    assert re.search("2 s late.*sign was reversed", " ".join(sources.notes))


def test_two_stations_without_a_marker_stay_two(reference_data):
    entries = []
    for name in "gras0030.10o.gz", "gras0040.10o.gz", "ptbb0040.10o.gz":
        text = gzip.decompress((reference_data / EUROPE / name).read_bytes())
        entries += scan_bytes(
            name, re.sub(rb".{60}(?=MARKER NAME)", b" " * 60, text, count=1)
        ).entries
    receivers = [plan.receiver for plan in plan_days(entries)]
    assert receivers == ["UNNAMED 44N007E", "UNNAMED 44N007E", "UNNAMED 52N010E"]


def test_no_sound_file_is_corrected(reference_data):
    entries = scan([reference_data / "formats/obs"]).entries
    assert len(entries) > 15
    assert not [note for entry in entries for note in check_labels(load(entry).observations)[1]]
    assert {plan.receiver for plan in plan_days(entries)} == {e.summary.receiver for e in entries}


def test_champs_own_header(field_data):
    (entry,) = scan(list(field_data.glob("formats/leo/retyped/CH-*"))).entries
    assert (entry.summary.receiver, entry.summary.spaceborne) == ("CHAMP", True)


def test_a_real_sbas_ray_breaks_only_where_it_lost_lock(reference_data):
    """Its phases are far noisier than those of GPS. S36 stands at 5° E."""
    (entry,) = scan(list(reference_data.glob("formats/obs/GRAS00FRA*"))).entries
    time_s = entry.summary.start_s + 900.0 * np.arange(-6, 7)
    place_m = np.tile(42_164e3 * np.array([np.cos(0.0873), np.sin(0.0873), 0]), (13, 1))
    orbit = OrbitSamples(np.full(13, satellite_code("S36")), time_s, place_m, time_s < 0)
    day = run([entry, *scan_bytes("s36.sp3", sp3.write(orbit)).entries], systems="S")
    sbas = load(entry).observations.systems["S"]
    np.testing.assert_array_equal(day.slips.time_s, sbas.time_s[sbas.lost_lock["L5I"]])
    assert day.summary.links > len(sbas.time_s) / 2


def test_hourly_files_of_one_station_stay_one_without_a_warning(reference_data):
    paths = [reference_data / EUROPE / name for name in ("ptbb0040.10o.gz", "igs15651.sp3.gz")]
    day, *entries = scan(paths).entries
    for start_s in day.summary.start_s + 3600 * np.arange(24):
        hour = merge_observations([load(day).observations], start_s, start_s + 3600)
        entries += scan_bytes("hour.rnx", rinex_obs.write(hour)).entries
    (plan,) = plan_days(entries)
    inputs = read_inputs(plan)
    assert (inputs.findings, inputs.observations.changes) == ((), [])
