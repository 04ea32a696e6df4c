"""Print, for pip, the lower bound of each requirement in pyproject.toml, and the tools that run the tests.

The other development tools are left out, since they may need newer versions. Their tests skip.
"""

import tomllib
from pathlib import Path

TEST_TOOLS = ("pytest", "hypothesis")
#: Newer versions warn of how the oldest matplotlib uses them, and a warning fails a test.
INDIRECT = ["pyparsing<3.3"]


def oldest_requirements(project):
    extras = dict(project["optional-dependencies"])
    tools = [requirement for requirement in extras.pop("dev") if requirement.startswith(TEST_TOOLS)]
    pins = []
    for requirements in (project["dependencies"], *extras.values()):
        for requirement in requirements:
            if requirement.startswith(project["name"]):
                continue
            if ">=" not in requirement:
                raise ValueError(f"{requirement} has no lower bound")
            pins.append(requirement.replace(">=", "==", 1))
    return pins + INDIRECT + tools


if __name__ == "__main__":
    text = (Path(__file__).parent.parent / "pyproject.toml").read_text()
    print("\n".join(oldest_requirements(tomllib.loads(text)["project"])))
