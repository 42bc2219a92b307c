"""What is installed from the repository works far from it. Dependencies are those at hand."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from urllib.request import urlopen

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.processes import NO_ARCHIVES, ROOT, Process

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
PACKAGES = ("processing", "tecweb")


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*"))
    source = {str(p.relative_to(ROOT)) for p in files if p.is_file() and p.suffix != ".pyc"}
    manual = [ROOT / "README.md", *(path for path in (ROOT / "docs").rglob("*") if path.is_file())]
    assert packed == source | {f"tecweb/manual/{path.relative_to(ROOT)}" for path in manual}


def test_the_docker_image_is_given_all_that_the_wheel_holds():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    wheel = wheel["targets"]["wheel"]
    copied = " ".join(re.findall("^COPY (.*) ", (ROOT / "docker/Dockerfile").read_text(), re.M))
    let_in = (ROOT / "docker/Dockerfile.dockerignore").read_text().split()
    for name in [*wheel["packages"], *wheel["force-include"]]:
        assert name in copied.split()
        assert f"!{name}" in let_in


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs git")
def test_an_install_from_the_git_url_serves_pages(tmp_path):
    """pip builds a wheel of the last commit and installs that."""
    site = tmp_path / "site"
    url = f"git+{ROOT.as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", site, url], check=True)
    env = {"PATH": os.environ["PATH"], "PYTHONPATH": str(site), "TECWEB_HOME": "home"}
    place = {"env": env | NO_ARCHIVES, "cwd": tmp_path}
    command = [site / "bin" / "tecweb"]
    found = subprocess.check_output(
        [*command, "manage", "findstatic", "tecweb/css/theme.css"], **place
    )
    assert str(site) in found.decode()
    with Process("serve", "--port", 0, command=command, log=tmp_path / "log", **place) as server:
        server.wait_to_say("Ctrl-C")
        address = re.search(r"http://[\d.:]+", server.output).group()
        page = urlopen(address).read().decode()
        static = re.findall(r'"(/static/[^"]+)"', page)
        assert any(".css" in path for path in static)
        manual = ["/help/", "/help/glossary/", "/help/files/docs/images/day.png"]
        for path in [*static, *manual, "/static/plotly/plotly.min.js", "/api/v1/openapi.json"]:
            assert urlopen(address + path).read()


@pytest.mark.parametrize("name", ["base", "docker", "dev"])
def test_the_pins_meet_the_declared_dependencies(name):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = project["project"]["dependencies"]
    if name != "base":
        for extra in project["project"]["optional-dependencies"].values():
            wanted += extra
    if name == "dev":
        wanted += project["dependency-groups"]["dev"]
    text = (ROOT / "requirements" / f"{name}.txt").read_text()
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))
    for requirement in map(Requirement, wanted):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier
    assert "://" not in text
