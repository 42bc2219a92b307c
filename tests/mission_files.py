"""Simulated flights in the layouts of the missions' own files, and in their archives' folders.

The headers follow those of real CHAMP, GRACE, GRACE-FO and Swarm files field by field. No RINEX
file of Swarm has been seen, so its marker here is one that names no spacecraft.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processing.formats import rinex_obs
from processing.formats.catalog import load, scan
from processing.formats.contents import SIMULATED_MARK, Role
from processing.gnss.time import calendar_s, gps_week_and_day, to_datetime64
from processing.simulation import Scenario, simulate
from tests.archive_servers import bundle
from tests.processing.formats.samples import binary, field, line

ISDC = "isdc-data.gfz.de"
SWARM = "swarm-diss.eo.esa.int/swarm/Level1b/Latest_baselines"
WAVELENGTH_M = {"1": 299_792_458 / 1575.42e6, "2": 299_792_458 / 1227.6e6}


class Flight:
    def __init__(self, day):
        self.day = day
        with TemporaryDirectory() as folder:
            simulate(Path(folder), Scenario(first_day=day, hours=1.5, interval_s=30))
            entries = {e.summary.roles[0]: e for e in scan([Path(folder)]).entries}
            self.observations = load(entries[Role.OBSERVATIONS]).observations
            self.orbit = load(entries[Role.RECEIVER_ORBIT]).orbits
            self.gnss_orbits, self.biases = (
                entries[role].fetch().replace(SIMULATED_MARK.encode(), b" " * len(SIMULATED_MARK))
                for role in (Role.GNSS_ORBITS, Role.BIASES)
            )

    def epochs(self):
        """Each time, with the number and the values of every satellite."""
        gps = self.observations.systems["G"]
        values = {name[:2]: gps.values[name] for name in sorted(gps.values)}  # W after C.
        for time_s in np.unique(gps.time_s):
            rows = np.flatnonzero(gps.time_s == time_s)
            yield (
                time_s,
                {gps.satellite[r] % 100: {k: v[r] for k, v in values.items()} for r in rows},
            )


flight = cache(Flight)


def moment(time_s):
    return to_datetime64(time_s).astype("M8[s]").item()


def champ_rinex(flown, marker="CHAMP Satellite"):
    zeros = f"{0:14.4f}" * 3
    types = ["L1", "L2", "C1", "P1", "P2", "LP1", "SA", "S1", "S2"]
    header = [
        (f"{'2.10':>9}{'':11}{'OBSERVATION DATA':20}GPS", "RINEX VERSION / TYPE"),
        (f"{'filter':20}{'GFZ':20}{flown.day:%Y%m%d} 22:00:00CET", "PGM / RUN BY / DATE"),
        (marker, "MARKER NAME"),
        (f"{'':20}GeoForschungsZentrum", "OBSERVER / AGENCY"),
        (f"{'Main':20}{'Blackjack':20}1.0", "REC # / TYPE / VERS"),
        (f"{'POD_Antenna':20}unknown", "ANT # / TYPE"),
        (zeros, "APPROX POSITION XYZ"),
        (zeros, "ANTENNA: DELTA H/E/N"),
        (f"{1:6}{1:6}{0:6}", "WAVELENGTH FACT L1/2"),
        (f"{9:6}" + "".join(f"{name:>6}" for name in types), "# / TYPES OF OBSERV"),
        ("", "END OF HEADER"),
    ]
    text = [line(*entry) for entry in header]
    for time_s, seen in flown.epochs():
        at = moment(time_s)
        clock = "".join(f"{n:3}" for n in (at.year % 100, at.month, at.day, at.hour, at.minute))
        seen = dict([*seen.items()][:12])
        text.append(f"{clock}{at.second:11.7f}  0{len(seen):3}{''.join(f'{n:3}' for n in seen)}\n")
        for v in seen.values():
            text.append("".join(field(v[name]) for name in ("L1", "L2", "C1", "C1", "C2")) + "\n")
            text.append("".join(map(field, (v["L1"], *volts(v)))) + "\n")
    return "".join(text).encode()


def volts(values):
    return [round(10 ** (values[name] / 20) * 2**0.5) for name in ("S1", "S1", "S2")]


def sp3(flown, sp3_id):
    """As Swarm's: version c with velocities, no clocks, and comments that tell nothing."""
    orbit, (week, weekday) = flown.orbit, gps_week_and_day(moment(flown.orbit.time_s[0]).date())

    def epoch(time_s):
        at = moment(time_s)
        return f"{at.year}{at.month:3}{at.day:3}{at.hour:3}{at.minute:3}{at.second:12.8f}"

    text = [
        f"#cV{epoch(orbit.time_s[0])}{len(orbit):8}     d  ITRF FIT  ABC",
        f"## {week}{weekday * 86400:16.8f}{30:15.8f}  9000 0.0000000000000",
        f"+    1   {sp3_id}" + "  0" * 16,
        *(f"{lead:9}" + "  0" * 17 for lead in ["+"] * 4 + ["++"] * 5),
        "%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["/* " + "C" * 57] * 4,
    ]
    speed_dm_s = 10 * np.gradient(orbit.position_m, orbit.time_s, axis=0)
    for time_s, *vectors in zip(orbit.time_s, orbit.position_m / 1000, speed_dm_s, strict=True):
        text.append(f"*  {epoch(time_s)}")
        for kind, vector in zip("PV", vectors, strict=True):
            text.append(kind + sp3_id + "".join(f"{x:14.6f}" for x in (*vector, 999999.999999)))
    return "\n".join([*text, "EOF", ""]).encode()


def level_1b_rows(flown, letter):
    def seconds(time_s):
        return round(time_s - calendar_s(2000, 1, 1, 12))

    def products(v):
        first_m, second_m = (v[f"L{band}"] * WAVELENGTH_M[band] for band in "12")
        return v["C1"], v["C1"], v["C2"], first_m, first_m, second_m, *volts(v), 3, 4, 5

    gps = [
        f"{seconds(time_s)}  0  {letter}  {prn}  0  0000111111111111   00000000   "
        + "  ".join(map(str, products(values)))
        for time_s, seen in flown.epochs()
        for prn, values in seen.items()
    ]
    orbit = [
        f"{seconds(time_s)} {letter} E {x} {y} {z}{' 0.01' * 9}  00000000"
        for time_s, (x, y, z) in zip(flown.orbit.time_s, flown.orbit.position_m, strict=True)
    ]
    return {"GPS1B": gps, "GNV1B": orbit}


def grace_file(product, letter, rows):
    header = {
        "PRODUCER AGENCY": "NASA",
        "PRODUCER INSTITUTION": "JPL",
        f"FILE TYPE ip{product.replace('GPS1B', 'GFD1X')}F": 1,
        "SATELLITE NAME": f"GRACE {letter}",
        "TIME EPOCH (GPS TIME)": "2000-01-01 12:00:00",
        "TIME FIRST OBS(SEC PAST EPOCH)": f"{rows[0].split()[0]}.000000",
        "TIME LAST OBS(SEC PAST EPOCH)": f"{rows[-1].split()[0]}.000000",
        "NUMBER OF DATA RECORDS": len(rows),
    }
    lines = [*(f"{label:30}: {value}" for label, value in header.items()), "END OF HEADER", *rows]
    return binary("\n".join(lines).encode())


def grace_fo_file(product, letter, rows):
    names = {
        "GPS1B": "rcvtime_intg rcvtime_frac GRACEFO_id prn_id ant_id prod_flag qualflg CA_range",
        "GNV1B": "gps_time GRACEFO_id coord_ref xpos ypos zpos",
    }
    lines = [
        *("header:", "  dimensions:", f"    num_records: {len(rows)}", "  global_attributes:"),
        *("    institution: NASA/JPL", f"    platform: GRACE {letter}", "  variables:"),
        *(f"    - {name}:\n        comment: a column" for name in names[product].split()),
        "# End of YAML header",
    ]
    return "\n".join([*lines, *rows, ""]).encode()


def put_products(archive, day):
    """GNSS orbits and biases, where a day before the long names has them."""
    week, weekday = gps_week_and_day(day)
    orbits = f"igs.bkg.bund.de/root_ftp/IGS/products/orbits/{week}/igs{week}{weekday}.sp3.Z"
    archive.put(orbits, flight(day).gnss_orbits)
    biases = f"{day:%Y}/CAS0MGXRAP_{day:%Y%j}0000_01D_01D_DCB.BSX.gz"
    archive.put(f"data.bdsmart.cn/pub/product/bias/{biases}", flight(day).biases)


def put_champ(archive, day, ending="_R", **header):
    stem = f"CH-OG-1-SST+{day:%Y_%j}_00{ending}.9"
    members = {f"{stem}.rnx": champ_rinex(flight(day), **header), f"{stem}.dif": b"Entry_ID"}
    archive.put(f"{ISDC}/champ/OG/Level1/SST/{day:%Y}/{stem}.zip", bundle("zip", members))
    archive.put(f"{ISDC}/champ/ORBIT/L06/RSO/{day:%Y/%j}/RSO.sp3.gz", sp3(flight(day), "L06"))


def put_grace(archive, day):
    members = {
        f"{product}_{day}_{letter}_02.dat": grace_file(product, letter, rows)
        for letter in "AB"
        for product, rows in level_1b_rows(flight(day), letter).items()
    }
    path = f"{ISDC}/grace/Level-1B/JPL/INSTRUMENT/RL02/{day:%Y}/grace_1B_{day}_02.tar.gz"
    archive.put(path, bundle("tar", members | {f"GPS1B_{day}_A_02.rpt": b"a report"}))


def put_grace_fo(archive, day, **replaced):
    members = {
        f"{product}_{day}_{letter}_04.txt": replaced.get(
            f"{product}_{letter}", grace_fo_file(product, letter, rows)
        )
        for letter in "CD"
        for product, rows in level_1b_rows(flight(day), letter).items()
    }
    folder = f"{ISDC}/grace-fo/Level-1B/JPL/INSTRUMENT/RL04/{day:%Y}"
    archive.put(f"{folder}/gracefo_1B_{day}_RL04.ascii.noLRI.tgz", bundle("tgz", members))


def put_swarm(archive, day, letter="B", marker="PFM-2", sp3_id=None):
    observations = flight(day).observations
    rinex = rinex_obs.write(
        replace(observations, receiver=replace(observations.receiver, name=marker)), 3.0
    )
    orbit = sp3(flight(day), sp3_id or f"L{47 + 'ABC'.index(letter)}")
    for folder, ending, data in (("GPSx_RO", "rnx", rinex), ("MODx_SC", "sp3", orbit)):
        span = f"{day:%Y%m%d}T000000_{day:%Y%m%d}T235959"
        stem = f"SW_OPER_{folder.replace('x', letter)}_1B_{span}_0602"
        members = {f"{stem}.HDR": b"<?xml ?>", f"{stem}.{ending}": data}
        archive.put(f"{SWARM}/{folder}/Sat_{letter}/{stem}.ZIP", bundle("zip", members))
