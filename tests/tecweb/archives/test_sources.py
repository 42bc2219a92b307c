import os
from datetime import date

import pytest

from processing.errors import InputError
from tecweb.archives.fetching.needs import Need
from tecweb.archives.fetching.sources import SHIPPED, VARIABLE, load_sources

OUTSIDE_THE_FIXTURE = os.environ.get(VARIABLE)
FILES = 'files = [{products = ["orbits"], path = "a"}]'
SOURCE = '[[source]]\nurl = "http://127.0.0.1/"\n'


def test_no_other_test_can_reach_the_shipped_addresses():
    assert os.devnull == OUTSIDE_THE_FIXTURE


def test_an_empty_file_switches_fetching_off(monkeypatch):
    monkeypatch.setenv(VARIABLE, os.devnull)
    assert load_sources().items == ()


def test_the_shipped_sources_are_not_asked_for_simulated_days(archive):
    assert load_sources(SHIPPED).items
    assert not load_sources(SHIPPED, simulated=True).items
    assert load_sources(archive.sources, simulated=True).items


@pytest.mark.parametrize(
    ("need", "first_path"),
    [
        (Need("orbits", date(2022, 11, 26)), "products/orbits/2237/igs22376.sp3.Z"),
        (
            Need("orbits", date(2022, 11, 27)),
            "products/2238/IGS0OPSFIN_20223310000_01D_15M_ORB.SP3.gz",
        ),
        (Need("orbits", date(1998, 1, 1)), "products/orbits/0938/igs09384.sp3.Z"),
        (Need("ultra-rapid", date(2011, 4, 1)), "1629/igu16295_18.sp3.Z"),
        (
            Need("ultra-rapid", date(2024, 3, 6)),
            "products/2304/IGS0OPSULT_20240651800_02D_15M_ORB.SP3.gz",
        ),
        (Need("clocks", date(2010, 7, 27)), "products/orbits/1594/igs15942.clk_30s.Z"),
        (Need("biases", date(2010, 7, 27)), "2010/CODG2080.10I.Z"),
        (Need("p1c1", date(2010, 7, 27)), "2010/P1C11007.DCB.Z"),
        (
            Need("observations", date(2003, 2, 1), "CHAMP"),
            "champ/OG/Level1/SST/2003/CH-OG-1-SST+2003_032_00_R.9.zip",
        ),
    ],
    ids=str,
)
def test_the_shipped_names(need, first_path):
    _, offer = load_sources(SHIPPED).offering(need)[0]
    assert offer.choices(need)[0][0] == first_path


def test_receivers_are_normalised_and_must_be_on_offer():
    sources = load_sources()
    given = ["swarm-a", "grace-fo 2", "zimm00che", "ZIMM"]
    assert sources.receivers(given) == ("SWARM A", "GRACE D", "ZIMM")
    for name in ("sentinel-3a", "../x", "ab*d", "a/bc"):
        with pytest.raises(
            InputError, match=r"no source has observations of .* on offer are CHAMP"
        ):
            sources.receivers([name])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n\nurl = ", "line 3|end of document"),
        ("format_version = 2", "newer version"),
        ("[[sources]]", "each key must be one of format_version, limits, source"),
        ("[limits]\ntries = 0", "setting tries"),
        (f'[[source]]\nurl = "file:///data"\n{FILES}', "source 1: url must start with"),
        (f'[[source]]\nurl = "ftp://a:b@127.0.0.1"\n{FILES}', "no login"),
        (f'[[source]]\nurl = "ftp://127.0.0.1:x"\n{FILES}', "Port"),
        (SOURCE, "files is missing"),
        (f'{SOURCE}backend = "ftp"\n{FILES}', "backend must be one of http, swarm"),
        (SOURCE + FILES.replace("orbits", "orbit"), "each product must be one of"),
        (SOURCE + FILES.replace('["orbits"]', '"orbits"'), "products must be a list"),
        (SOURCE + FILES.replace('"a"', '"{yyyy}"'), "wrong placeholder"),
        (SOURCE + FILES.replace('"a"', '"*/a"'), "wildcards only in its last part"),
        (SOURCE + FILES.replace('"a"', '"a", first = "2020-01-01"'), "date without quotes"),
        (SOURCE + FILES.replace('"a"', '"a", grade = "best"'), "grade must be one of"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"^mine.toml: .*({cause})"):
        load_sources(tmp_path / "mine.toml")


def test_a_missing_file_does_not_fall_back_on_the_shipped_one(monkeypatch, tmp_path):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "gone.toml"))
    with pytest.raises(InputError, match="cannot be read"):
        load_sources()
