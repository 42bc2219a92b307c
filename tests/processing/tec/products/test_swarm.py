from dataclasses import replace

import cdflib
import numpy as np
import pytest

from processing.gnss.time import to_datetime64
from processing.tec.products import FORMATS
from processing.tec.products.swarm import swarm_name
from tests.simulated_days import LEO, result_of

# As a real TECBTMS_2F file of baseline 0502 lists them.
ESA = """Timestamp Latitude Longitude Radius GPS_Position LEO_Position PRN L1 L2 P1 P2 S1 S2
Absolute_STEC Absolute_VTEC Elevation_Angle Relative_STEC Relative_STEC_RMS DCB DCB_Error"""


@pytest.fixture
def day():
    day = result_of(LEO)
    return replace(day, summary=replace(day.summary, receiver="SWARM B", simulated=False))


@pytest.fixture
def opened(tmp_path):
    def opened(day, **columns):
        (tmp_path / "a.cdf").write_bytes(
            FORMATS["swarm"].render(replace(day, links=replace(day.links, **columns)))
        )
        return cdflib.CDF(tmp_path / "a.cdf")

    return opened


def test_a_script_for_esas_files_reads_it(day, opened):
    read = opened(day)
    assert read.cdf_info().zVariables == ESA.split()
    types = {name: read.varinq(name).Data_Type_Description for name in ESA.split()}
    assert (types.pop("Timestamp"), types.pop("PRN")) == ("CDF_EPOCH", "CDF_UINT2")
    assert set(types.values()) == {"CDF_DOUBLE"}
    adoption = day.summary.adoptions[0]
    assert np.ndim(read["DCB"]) == np.ndim(read["DCB_Error"]) == 0
    assert (read["DCB"], read["DCB_Error"]) == pytest.approx(
        (adoption.tecu, adoption.sigma_tecu), abs=1e-4
    )
    links = day.links.take(np.argsort(day.links.time_s, kind="stable"))
    utc = cdflib.cdfepoch.to_datetime(read["Timestamp"])
    assert np.array_equal(utc, to_datetime64(links.time_s - 18))
    assert np.array_equal(read["Absolute_STEC"], links.stec_tecu)
    assert read.globalattsget()["File_Type"] == ["TECBTMS_2F"]


@pytest.mark.parametrize(
    ("receiver", "lead"),
    [("SWARM B", "SW_OPER_TECBTMS"), ("GRACE B", "GRACE-B_OPER_TEC_TMS")],
)
def test_only_swarm_gets_swarms_name(day, receiver, lead):
    stamp = f"{day.summary.day:%Y%m%d}"
    name = swarm_name(replace(day.summary, receiver=receiver))
    assert name == f"{lead}_2F_{stamp}T000000_{stamp}T235959_0001.cdf"


def test_of_several_dcbs_it_holds_that_of_most_links_and_says_so(day, opened):
    early = day.links.time_s < np.quantile(day.links.time_s, 0.3)
    read = opened(day, receiver_dcb_tecu=np.where(early, -20.0, 5.0))
    assert read["DCB"] == 5
    assert "run from -20.000 to 5.000 TECU" in read.globalattsget()["NOTES"][0]


@pytest.mark.parametrize("last_prn", [10, 99])
def test_other_systems_never_pass_for_gps(day, opened, last_prn):
    galileo = day.links.satellite % 100 <= last_prn
    read = opened(day, satellite=day.links.satellite - 200 * galileo)
    assert read.varinq("PRN").Last_Rec + 1 == np.count_nonzero(~galileo)
    assert f"{galileo.sum()} links of systems other" in read.globalattsget()["NOTES"][-1]
