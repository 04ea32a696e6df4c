"""The reference is made from the docstrings, so they must be complete and their examples must run."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import cloud_detect
from tests.support import ROOT, SAMPLES

PUBLIC = {name: getattr(cloud_detect, name) for name in cloud_detect.__all__ if name != "__version__"}
METHODS = {
    f"{name}.{key}": method
    for name, value in PUBLIC.items()
    if inspect.isclass(value)
    for key, method in inspect.getmembers(value, inspect.isroutine)
    if not key.startswith("_") and getattr(method, "__module__", None) and method.__module__.startswith("cloud_detect")
}
CALLED = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)} | METHODS
CALLED |= {name: PUBLIC[name] for name in ("Observations", "Profiles")}
WITH_EXAMPLES = {name: value for name, value in (PUBLIC | METHODS).items() if ">>>" in (value.__doc__ or "")}


def parameters_of(value):
    return {name: found for name, found in inspect.signature(value).parameters.items() if not re.match("_|self", name)}


def keywords_of(function):
    return {name: found for name, found in parameters_of(function).items() if found.kind is found.KEYWORD_ONLY}


@pytest.mark.parametrize("name", CALLED)
def test_every_parameter_is_described_in_order_with_its_default(name):
    section = inspect.getdoc(CALLED[name]).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    described = {}
    for names, kind in re.findall(r"(?m)^\*{0,2}(\w[\w, ]*?)(?: : (.*))?$", section):
        described |= dict.fromkeys(names.split(", "), kind)
    parameters = parameters_of(CALLED[name])
    assert list(described) == list(parameters)
    for key, parameter in parameters.items():
        if parameter.default is not parameter.empty:
            ending = "optional" if parameter.default is None else f"default {parameter.default!r}".replace("'", '"')
            assert described[key].endswith(ending)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_print_what_they_show(name):
    Path("sample_data").symlink_to(SAMPLES)
    text = inspect.getdoc(WITH_EXAMPLES[name])
    examples = doctest.DocTestParser().get_doctest(text, {"cloud_detect": cloud_detect}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0


@pytest.mark.parametrize("name", ["screen_dataset", "summarise", "explain", "learn", "Observations.from_xarray"])
def test_the_shared_keywords_are_the_same_everywhere(name):
    expected = keywords_of(cloud_detect.read_observations)
    del expected["release"]
    of_screen = keywords_of(cloud_detect.screen)
    if name == "learn":
        expected |= {key: of_screen[key] for key in ("missing_below", "threads")}
    elif name != "Observations.from_xarray":
        expected |= of_screen
    found = keywords_of(CALLED[name])
    for own in ("channel", "against"):
        found.pop(own, None)
    assert found == expected


def test_the_reference_lists_every_name():
    assert set(re.findall(r"(?m)^   (\w+)$", (ROOT / "docs/api.md").read_text())) == set(PUBLIC)
