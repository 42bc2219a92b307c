import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from tecweb.cli import COMMANDS, tecweb
from tests.simulated_days import LEO, simulated

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_settings_page_is_what_the_command_prints():
    printed = CliRunner().invoke(tecweb, ["settings", "--markdown"]).output
    assert (ROOT / "docs/settings.md").read_text() == printed, "tecweb settings --markdown"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_named_as_an_interface(command):
    assert f"tecweb {command}" in (ROOT / "docs/interfaces.md").read_text()


def test_the_example_of_a_group_of_unknowns_prints_what_it_says(capsys):
    page = (ROOT / "docs/architecture.md").read_text()
    example = re.search(r"group of unknowns.*?```python\n(.*?)```", page, re.S)[1]
    exec(example, {})
    assert example.endswith(f"# {capsys.readouterr().out}")


def test_the_python_example_runs(tmp_path, monkeypatch):
    (tmp_path / "inputs").symlink_to(simulated(LEO)[0])
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/interfaces.md").read_text(), re.S)[1], {})
    assert [path.name for path in tmp_path.glob("*.csv")] == ["SIML_SIMULATED_2020-03-01.csv"]
