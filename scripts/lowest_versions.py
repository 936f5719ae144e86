"""Print pip constraints that pin each dependency to its lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["nuts"] + extras["dask"]:
    if bound := re.match(r"([\w-]+)>=([\d.]+)", requirement):
        print("==".join(bound.groups()))
