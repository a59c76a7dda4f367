"""Print pip constraints that pin each dependency, and each of the extra for Dask, to the lowest version allowed."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
    print(re.sub(r"(\[.*\])?>=([^,]+).*", r"==\2", requirement))
