"""Print each dependency at its lower bound, as constraints for pip. `make test-oldest` uses it."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = (one for extra in project["optional-dependencies"].values() for one in extra)
for requirement in (*project["dependencies"], *extras):
    name, _, bounds = requirement.partition(">=")
    if bounds:
        print(f"{name.partition('[')[0]}=={bounds.partition(',')[0]}")
