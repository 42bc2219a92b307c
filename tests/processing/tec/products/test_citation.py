from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

from processing.errors import InputError
from processing.formats.catalog import scan_bytes
from processing.formats.citation import Citation
from processing.formats.contents import SIMULATED_MARK
from processing.tec.products import from_netcdf, to_netcdf
from processing.tec.products.citing import cite, version_identifier
from processing.tec.results.tables import calibrate
from tecweb import open_product, process
from tecweb.cli.tec import tec
from tests.simulated_days import LEO, observation_file, result_of, simulated

STATED = Citation("Universität A & B", "tec@example.org", "CC-BY-4.0", "10.5555/tec_1")


def test_text_and_bibtex_hold_what_is_stated():
    full = replace(STATED, identifier="A_1", year=2024, title="100% TEC}", providers=("COD", "JPL"))
    assert full.text() == (
        "Universität A & B (2024). 100% TEC} [Data set]. Version A_1. Licence: CC-BY-4.0. "
        "Made from data of COD; JPL. https://doi.org/10.5555/tec_1"
    )
    assert full.bibtex().splitlines() == [
        "@misc{A-1,",
        r"  author = {{Universität A \& B}},",
        r"  title = {{100\% TEC\textbraceright{}}},",
        "  year = {2024},",
        "  howpublished = {Data set},",
        "  doi = {10.5555/tec_1},",
        r"  note = {Version A\_1. Licence: CC-BY-4.0. Made from data of COD; JPL},",
        "}",
    ]


def test_nothing_is_invented():
    cited = cite(result_of(LEO).summary, Citation())
    assert cited.attributes().keys() == {"id", "citation"}
    assert cited.text().startswith("SIMULATED Total") and "author" not in cited.bibtex()


def test_a_doi_is_taken_in_its_usual_spellings_and_nothing_else():
    for text in ("10.5555/a.b", " doi:10.5555/a.b\n", "https://doi.org/10.5555/a.b"):
        assert Citation(doi=text).doi == "10.5555/a.b"
    with pytest.raises(InputError, match="is no DOI"):
        Citation(doi="https://example.org/a")


def test_the_commands_files_carry_the_citation(tmp_path):
    flags = [f"--{name}={getattr(STATED, name)}" for name in ("institution", "contact", "licence")]
    flags += [f"--format={key}" for key in ("netcdf", "parquet", "cdf", "swarm", "csv")]
    arguments = [str(simulated(LEO)[0]), f"--out={tmp_path}", f"--doi={STATED.doi}", *flags]
    assert CliRunner().invoke(tec, arguments).exit_code == 0
    *files, last = sorted(tmp_path.glob("SIML*"), key=lambda path: path.suffix == ".csv")
    assert len(files) == 4 and last.read_text().splitlines()[1].startswith("2020-03-01T")
    for path in files:
        found = open_product(path).attributes
        name = "Universitat A & B" if path.suffix == ".cdf" else STATED.institution
        assert found["institution"] == name and found["citation"].startswith(name)
        assert [found[key] for key in ("contact", "license", "doi", "id")] == [
            *(STATED.contact, STATED.licence, STATED.doi),
            version_identifier(result_of(LEO).summary),
        ]


@pytest.mark.parametrize("identifier", ["", "run-7"])
def test_a_citation_is_read_back(identifier):
    stated = replace(STATED, identifier=identifier, url="https://example.org/7", year=2024)
    assert from_netcdf(to_netcdf(replace(result_of(LEO), citation=stated))).citation == stated


def test_the_identifier_moves_with_the_values_and_not_with_file_names():
    day = result_of(LEO)
    summary, [adoption] = day.summary, day.summary.adoptions
    renamed = replace(summary, inputs=tuple(one | {"name": "x"} for one in summary.inputs[::-1]))
    assert version_identifier(renamed) == version_identifier(summary)
    versions = [
        summary,
        calibrate(day, [replace(adoption, tecu=adoption.tecu + 0.001)]).summary,
        replace(summary, inputs=summary.inputs[1:]),
        replace(summary, settings=summary.settings | {"elevation_limit": 33}),
        replace(summary, software_version="0.1"),
    ]
    assert len({*map(version_identifier, versions)}) == len(versions)


def test_the_identifier_of_a_stored_day_lasts():
    day = from_netcdf((Path(__file__).parents[3] / "stored/day-format-1.nc").read_bytes())
    assert version_identifier(day.summary) == "SIMG_SIMULATED_2020-03-01_46a7ace9d4f8"


@pytest.mark.parametrize(("field", "agency"), [("An Agency", "An Agency"), ("-Unknown-", "")])
def test_a_rinex_header_names_its_agency(field, agency):
    data = observation_file(simulated(LEO)[1], lambda observations: observations)
    label = b"OBSERVER / AGENCY"
    data = data.replace(b" " * 60 + label, f"{'Somebody':20}{field:40}".encode() + label)
    assert scan_bytes("day.rnx", data).entries[0].summary.agency == agency


@pytest.mark.filterwarnings("ignore:SIML.* is doubtful")
def test_the_agencies_of_real_inputs_are_credited(tmp_path):
    for path in simulated(LEO)[0].rglob("*.*"):
        data = path.read_bytes().replace(SIMULATED_MARK.encode(), b" " * len(SIMULATED_MARK))
        (tmp_path / path.name).write_bytes(data)
    [day] = process(tmp_path)
    assert day.attributes["acknowledgement"] == "Made from data of GFZ; SIM."
