"""The commands and the Python in the manual run, and its links lead somewhere."""

import doctest
import os
import re
import sys
from pathlib import Path

import pytest

import cloud_detect
from benchmarks.physical_scenes import RETUNED
from cloud_detect.settings.releases import HIRS_RELEASE, RELEASES
from tests.support import ROOT, SAMPLES, command

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"(?<!<!-- not run by the tests -->\n)^```(sh|python)\n(.*?)^```", re.M | re.S)
#: Those of native.md need its library, and are run in tests/native.
PAGES_WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text()) and page.name != "native.md"]
ENVIRONMENT = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page):
    for name in ("sample_data", "namelists", "benchmarks"):
        Path(name).mkdir()
        for path in (ROOT / name).iterdir():
            Path(name, path.name).symlink_to(path)
    examples = EXAMPLE.findall(page.read_text())
    programs = {"python": [sys.executable, "-Werror", "-c"], "sh": ["sh", "-ec"]}
    # The language that a page ends with goes last, since it may use the other's files.
    for language in sorted(programs, key=lambda language: language == examples[-1][0]):
        script = "\n".join(code for kind, code in examples if kind == language)
        done = command(script, program=programs[language], env=ENVIRONMENT)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_every_public_name_and_namelist_variable_is_in_the_manual():
    words = set(re.findall(r"\w+", "".join(map(Path.read_text, PAGES))))
    names = set(cloud_detect.__all__)
    for release in (RELEASES["2.3"], RELEASES["2.2"], HIRS_RELEASE):
        names.update(variable.name for variable in release.variables)
    assert names - words == {"__version__"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
def test_the_tutorial_prints_what_it_shows():
    Path("tutorial.nc4").symlink_to(SAMPLES / "tutorial.nc4")
    blocks = re.findall(r"(?ms)^```(console|pycon)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text())
    warnings_shown = set()
    names = {}
    for language, text in blocks:
        if language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, "the tutorial", None, 0)
            assert doctest.DocTestRunner().run(examples, clear_globs=False).failed == 0
            names = examples.globs
            continue
        for line, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", text):
            done = command(line, program=["sh", "-c"], env=ENVIRONMENT)
            said = done.stderr.splitlines(keepends=True)
            said = [message for message in said if message not in warnings_shown and "compiling" not in message]
            warnings_shown.update(message for message in said if "warning:" in message)
            printed = "".join(said) + done.stdout.decode()
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
    assert Path("summary.png").exists()
    assert Path("why.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_recipe_that_chooses_clear_data_honours_the_aerosol_flag(page):
    recipes = re.findall(r"(?ms)^```(?:python|pycon|yaml)\n(.*?)^```", page.read_text())
    choosing = [recipe for recipe in recipes if re.search(r"\.clear(_flag)?\b|CloudDetect/", recipe)]
    assert [recipe for recipe in choosing if "aerosol" not in recipe] == []


def test_the_benchmark_measures_the_namelist_that_the_guide_offers():
    Path("tuned.nl").write_text(re.search(r"echo '(&[^']*)'", (ROOT / "docs/tuning.md").read_text())[1])
    offered = cloud_detect.load_settings("IASI", namelists="tuned.nl")
    assert offered.bands == cloud_detect.load_settings("IASI", **RETUNED).bands


def test_the_citation_is_of_this_version():
    assert f"\nversion: {cloud_detect.__version__}\n" in (ROOT / "CITATION.cff").read_text()
