"""Small files of our own, written by hand from the formats' definitions and not by our writers."""

import struct
from datetime import datetime, timedelta

import numpy as np

from processing.formats import catalog
from processing.gnss.time import calendar_s

START = datetime(2021, 3, 4)
START_S = float(calendar_s(2021, 3, 4))


def line(content, label):
    return f"{content:60}{label}\n"


def field(value, flags="  "):
    return " " * 16 if value is None else f"{value:14.3f}{flags}"


def header(version, *lines, system="M", marker="TEST"):
    first = line(f"{version:>9}{'':11}{'OBSERVATION DATA':20}{system}", "RINEX VERSION / TYPE")
    return first + line(marker, "MARKER NAME") + "".join(lines) + line("", "END OF HEADER")


def types2(names, count=None):
    names = names.split()
    groups = [
        "".join(f"{name:>6}" for name in names[at : at + 9]) for at in range(0, len(names), 9)
    ]
    leads = [f"{count or len(names):6d}", *[" " * 6] * len(groups)]
    return "".join(line(a + b, "# / TYPES OF OBSERV") for a, b in zip(leads, groups, strict=False))


def types3(system, names, count=None):
    names = names.split()
    groups = [" ".join(names[at : at + 13]) for at in range(0, len(names), 13)]
    leads = [f"{system}{count or len(names):5d} ", *[" " * 7] * len(groups)]
    return "".join(line(a + b, "SYS / # / OBS TYPES") for a, b in zip(leads, groups, strict=False))


def _fields(values):
    return [value if isinstance(value, str) else field(value) for value in values]


def epoch2(second, records, flag=0):
    names = "".join(records)
    listed = ("\n" + " " * 32).join(names[at : at + 36] for at in range(0, len(names), 36))
    text = (
        f" 21  3  4  0{int(second // 60):3d}{second % 60:11.7f}  {flag}{len(records):3d}{listed}\n"
    )
    for fields in map(_fields, records.values()):
        text += "".join("".join(fields[at : at + 5]) + "\n" for at in range(0, len(fields), 5))
    return text


def epoch3(second, records, flag=0):
    text = f"> 2021 03 04 00 {int(second // 60):02d}{second % 60:11.7f}  {flag}{len(records):3d}\n"
    return text + "".join(f"{name}{''.join(_fields(row))}\n" for name, row in records.items())


def _records(n):
    return {
        f"G{prn:02d}": [
            *(
                2e7 + 1e5 * prn + 91.5 * n,
                field(1e8 + prn + 480.25 * n**2, "17" if n == 2 else " 7"),
            ),
            *(2e7 + 1e5 * prn + 91.75 * n, -8e7 + prn + 374.125 * n, 45 + n / 4, 38.5 - prn),
        ]
        for prn in (12, 3, 7)
    }


def rinex2(epochs=range(6), *lines):
    body = "".join(epoch2(30 * n, _records(n)) for n in epochs)
    return (header("2.11", types2("C1 L1 P2 L2 S1 S2"), *lines) + body).encode()


def rinex3(epochs=range(6), *lines):
    body = "".join(epoch3(30 * n, _records(n)) for n in epochs)
    return (header("3.04", types3("G", "C1C L1C C2W L2W S1C S2W"), *lines) + body).encode()


def orbit_m(count=8, step_s=30):
    """A circular polar orbit, Earth-fixed."""
    elapsed_s = np.arange(count) * step_s
    along, turned = elapsed_s * 1.12e-3 + 0.3, 0.7 - elapsed_s * 7.2921e-5
    ring = np.cos(along)
    direction = np.transpose([ring * np.cos(turned), ring * np.sin(turned), np.sin(along)])
    return np.round(6.83e6 * direction, 3)


def chorb(frame="CTS"):
    text = f"DSIDP CH-OG-3-RSO+CTS-CHA_2021_063_00\nRFRAM {frame}: ITRF\nORBIT\n"
    velocity = f"{7 * 10**10:12d}" * 3
    for n, position in enumerate(orbit_m()):
        # 2021-03-04 00:00 is 7732.5 days after 2000-01-01 12:00, and TT leads by 51.184 s.
        millimetres = "".join(f"{round(x * 1000):12d}" for x in position)
        text += f"{77325:6d}{51_184_000 + n * 30_000_000:11d}{millimetres}{velocity}\n"
    return text.encode()


LEVEL_1B_START = 668_088_000  # 2021-03-04 in seconds since 2000-01-01 12:00.


def _level_1b(record, variables, rows, yaml):
    if yaml:
        head = f"header:\n  dimensions:\n    num_records: {len(rows)}\n  variables:\n"
        head += "".join(f"    - {name}:\n" for name in variables) + "# End of YAML header\n"
    else:
        head = f"PRODUCER AGENCY               : NASA\nFILE TYPE ip{record}F            : 1\n"
        head += f"NUMBER OF DATA RECORDS        : {len(rows)}\nEND OF HEADER\n"
    return (head + "\n".join(rows) + "\n").encode()


def gps1b(yaml=False):
    rows = [
        f"{LEVEL_1B_START + 10 * n} 0 C {prn} 0 0000111111111111 {2 * (n == 1):08b} "
        + " ".join(f"{2e7 + prn * 1000 + n + k / 8}" for k in range(6))
        + " 600 300 200 1 2 3"
        for n in range(3)
        for prn in (9, 2)
    ]
    return _level_1b("GFD1X", ["prod_flag", "CA_range"], rows, yaml)


def gnv1b(yaml=False, frame="E"):
    rows = [
        f"{LEVEL_1B_START + 30 * n} C {frame} {x} {y} {z} 0.01 0.01 0.01 1.5 2.5 3.5 0 0 1e-5 "
        + "0" * 8
        for n, (x, y, z) in enumerate(orbit_m())
    ]
    return _level_1b("GNV1B", ["coord_ref", "xpos"], rows, yaml)


def sca1b(yaml=False):
    rows = [f"{LEVEL_1B_START + 5 * n} C 4 0.6 0.0 0.0 0.8 4e-05 00000000" for n in range(4)]
    return _level_1b("SCA1B", ["quatangle"], rows, yaml)


def binary(text):
    """The binary twin of a Level-1B text with GRACE's header."""
    header, _, body = text.decode().partition("END OF HEADER\n")
    lines, records = header.splitlines(), []
    for words in map(str.split, body.splitlines()):
        if "ipGFD1X" in header:
            flags = int(words[5], 2)
            form = "iicBBHB" + "".join(c for n, c in enumerate("ddddddHHHHHH") if flags >> n & 1)
            words[5:7] = flags, int(words[6], 2)
        else:
            form = f"icc{'d' * 12}B" if "ipGNV1B" in header else "icBdddddB"
            words[-1] = int(words[-1], 2)
        convert = {"c": str.encode, "d": float}
        values = (convert.get(c, int)(word) for c, word in zip(form, words, strict=True))
        records.append(struct.pack(f">{form}", *values))
    lines = [line for line in lines if not line.startswith("FILE FORMAT")]
    lines.insert(2, "FILE FORMAT 0=BINARY 1=ASCII  : 0")
    return "".join(f"{line:80}\n" for line in [*lines, "END OF HEADER"]).encode() + b"".join(
        records
    )


def wdc():
    return (
        b"21030425581810232713201317 3127  4  9 12  5  7  5  6  2  70.42 31111.20\n"
        b"2103052558199010101717171717195400  4  4  6  6  6  6  6 551.73---074.60\n"
        b"210306255820 7 7201727504043210 12  3  7  6 12 48 27 32 181.05---   . 3\n"
    ).replace(b"   . 3", b"     3")


def gfz():
    ap = "    2" * 8
    return (
        "# Kp, ap, Ap, SN, F10.7\n"
        f"2021 03 04 32570 32570.5 2558 18  0.333  1.667{'  2.000' * 6}{ap}  4 15   81.3   80.0 2\n"
        f"2021 03 05 32571 32571.5 2558 19  9.000{' -1.000' * 7}{ap} -1 -1   -1.0   -1.0 0\n"
    ).encode()


def celestrak_text():
    rest = f"{'  20' * 7} 150{'   7' * 8}   7 0.3 1  15  80.0 0  75.0  76.0  81.3  77.0  78.0"
    return (
        "DATATYPE CssiSpaceWeather\nVERSION 1.2\nBEGIN OBSERVED\n"
        f"2021 03 04 2558 18 17{rest}\n2021 03 05 2558 19 43{rest}\nEND OBSERVED\n"
        f"BEGIN DAILY_PREDICTED\n2021 03 06 2558 20 10{rest}\nEND DAILY_PREDICTED\n"
    ).encode()


def celestrak_csv():
    kp = ",".join(f"KP{n}" for n in range(1, 9))
    return (
        f"DATE,BSRN,ND,{kp},F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE\n"
        f"2021-03-04,2558,18,17{',20' * 7},81.3,80.0,OBS\n"
        f"2021-03-05,2558,19,43{',20' * 7},81.3,80.0,INT\n"
        f"2021-04-01,2559,19{',' * 8},70.0,70.0,PRM\n"
    ).encode()


def orbit_table(headings="gps_time,x_m,y_m,z_m", date="%Y-%m-%dT%H:%M:%S", number=str, mark=","):
    rows = [
        mark.join([format(START + timedelta(seconds=30 * n), date), *map(number, position)])
        for n, position in enumerate(orbit_m().tolist())
    ]
    return "\n".join([headings.replace(",", mark), *rows, ""]).encode()


MAKERS = {
    maker.__name__: maker
    for maker in (
        *(rinex2, rinex3, chorb, gps1b, gnv1b, sca1b),
        *(wdc, gfz, celestrak_text, celestrak_csv, orbit_table),
    )
}


def read(data, name="sample", **options):
    """The contents and the warnings of one file, or its error."""
    data = data.encode() if isinstance(data, str) else data
    found = catalog.scan_bytes(name, data, catalog.ReadOptions(**options))
    if found.rejected:
        raise found.rejected[0]
    (entry,) = found.entries
    return catalog.load(entry), list(entry.summary.warnings)


def arrays(contents):
    """Every array of a file's contents, by a name."""
    found = {}
    for key, system in contents.observations.systems.items() if contents.observations else ():
        found |= {(key, "satellite"): system.satellite, (key, "time_s"): system.time_s}
        found |= {(key, name): column for name, column in system.values.items()}
        found |= {(key, f"lost {name}"): column for name, column in system.lost_lock.items()}
    for part in ("orbits", "attitude", "space_weather", "clocks", "biases"):
        if table := getattr(contents, part):
            found |= {(part, name): column for name, column in table.columns().items()}
    return found


def assert_same(contents, expected):
    assert arrays(expected)
    np.testing.assert_equal(arrays(contents), arrays(expected))
