"""The C interface, against the slow twins and the Python, and as programs in C and C++ use it."""

import platform
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cloud_detect
from benchmarks import truth_scenes
from cloud_detect.core.block import Block, Header, make_block
from cloud_detect.core.flags import CLOUD_TOP_FIELDS, Scenario
from cloud_detect.native import interface
from cloud_detect.native.faults import Fault
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.settings.configuration import Configuration, SchemeOptions
from cloud_detect.settings.record import release_number, to_record
from cloud_detect.settings.releases import identify
from tests.native.support import SANITIZERS, WARNINGS, Library, Refused, compile_with, needs
from tests.sounder.random_cases import random_case
from tests.support import ROOT, command
from tests.twins import sounder as twin

HERE = Path(__file__).parent
VERSION_1 = ROOT / "tests" / "releases" / "0.3"
RELEASES = pytest.mark.parametrize("release", ["2.3", "3.2"])
seeds = st.integers(0, 2**32)


@pytest.fixture(scope="module")
def library(built):
    return Library(built)


def record_of(config, **switches):
    return to_record(config, *identify(config.release, config.sensor), SchemeOptions(**switches))


def in_precision(block, real):
    return Block(1, *(array.astype(real) for array in block[1:]))


@pytest.mark.parametrize(("release", "real"), [("2.3", np.float32), ("2.3", np.float64), ("3.2", np.float64)])
@given(seed=seeds, corrected=st.booleans())
@settings(max_examples=60)
def test_the_results_equal_the_twin(library, release, real, seed, corrected):
    config, header, block = random_case(seed, release)
    block = in_precision(block, real)
    searched = np.array(config.searched_bands) - 1
    names = choose_scheme(identify(release, config.sensor)[0]).outputs
    found = library.screen(record_of(config, corrected=corrected), header, block, names)
    for index in range(block.size):
        one = Block(1, *(field[index] if len(field) else field for field in block[1:]))
        expected = twin.screen(config, header.channels, header.imager_channels, one, corrected)
        expected["scenario"] = [Scenario[name] for name in expected["scenario"]]
        for name, value in expected.items():
            is_by_band = name in ("scenario", "clear_level")
            np.testing.assert_array_equal(found[name][index, searched] if is_by_band else found[name][index], value)


@RELEASES
@pytest.mark.parametrize("scheme", ["ranked", "bayesian"])
@given(seed=seeds, missing_below=st.sampled_from([0.0, 249.9]))
@settings(max_examples=40)
def test_many_observations_give_what_the_python_gives(library, release, scheme, seed, missing_below):
    config, header, few = random_case(seed, release)
    block = Block(1, *(np.concatenate([array] * 7) for array in few[1:]))
    switches = SchemeOptions(missing_below=missing_below, scheme=scheme)
    configuration = Configuration(*identify(release, config.sensor), header, config, switches)
    flags = choose_scheme(configuration.release, switches).make_screener(configuration)(block)
    expected = flags.arrays | {"warnings": flags.warning_bits}
    found = library.screen(record_of(config, **switches._asdict()), header, block, expected)
    for name in ("scenario", "clear_level"):
        found[name] = found[name][:, np.array(config.searched_bands) - 1]
    assert set(expected) - set(found) == {"longitude", "latitude"}
    for name, values in found.items():
        np.testing.assert_array_equal(values, expected[name], err_msg=name)


@given(seed=seeds)
@settings(max_examples=20)
def test_a_result_is_the_same_whatever_else_is_asked_for(library, seed):
    config, header, block = random_case(seed, "3.2")
    names = [member.name for member in interface.RESULTS if not member.name.startswith("cloud_")]
    together = library.screen(record_of(config), header, block, names)
    for name in set(names) - {"warnings"}:
        np.testing.assert_array_equal(library.screen(record_of(config), header, block, [name])[name], together[name])


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize("limit", [None, 0.4])
def test_overcast_spectra_give_the_cloud_tops_of_the_python(library, limit):
    scenes = truth_scenes.simulate(20, seed=1).observations(
        "IASI", *truth_scenes.HEIGHTS, "overcast", "pressure", "noise"
    )
    expected = cloud_detect.screen(scenes, scheme="bayesian", probability_limit=limit)
    header = Header(16, tuple(scenes.channels), len(scenes), n_levels=scenes.overcast.shape[-1])
    names = ("observed", "background", *truth_scenes.HEIGHTS, "overcast", "pressure", "noise")
    block = make_block(header, 1, {name: np.array(getattr(scenes, name), np.float32, order="C") for name in names})
    records = record_of(cloud_detect.load_settings("IASI"), scheme="bayesian", probability_limit=limit)
    found = library.screen(records, header, block, ["cloudy", "cloud_probability", *CLOUD_TOP_FIELDS])
    assert np.isfinite(found["cloud_top_pressure"]).any()
    for name, values in found.items():
        np.testing.assert_array_equal(values, getattr(expected, name), err_msg=name)
    with pytest.raises(Refused, match="NO_OVERCAST"):
        library.screen(records, header._replace(n_levels=0), block, CLOUD_TOP_FIELDS)


def one_scene(real):
    """A clear but dusty scene over land."""
    header = Header(16, (16, 38, 753, 1340, 1782, 2093, 2348, 2356), 1)
    fields = {
        "observed": [[220, 230, 290, 287, 287, 290, 290, 290]],
        "background": [[220, 230, 290, 287, 287, 290, 290, 290]],
        "height": [[10, 20, 110, 60, 70, 80, 90, 100]],
        "tropopause": [10],
        "boundary_layer_top": [100],
        "land_fraction": [1],
    }
    return header, make_block(header, 1, {name: np.array(values, real) for name, values in fields.items()})


def test_two_lists_of_one_length_on_one_screener_each_get_their_own_plans(library):
    header, block = one_scene(np.float32)
    without_aerosol_channels = header._replace(channels=(16, 38, 49, 51, 55, 57, 59, 61))
    with library.screener(library.default_settings(23, 16)) as screener:
        headers = [header, without_aerosol_channels, header]
        found = [library.screen_with(screener, each, block, ["aerosol"])["aerosol"].item() for each in headers]
    assert found == [1, 0, 1]


def test_warnings_are_the_same_after_a_call_that_asked_for_none(library):
    """Heights that grow upward are told by the wavenumbers, which a call with no warnings does not look up."""
    header, block = one_scene(np.float32)
    upward = block._replace(height=120 - block.height)
    with library.screener(library.default_settings(23, 16)) as screener:
        library.screen_with(screener, header, upward, ["cloudy"])
        found = library.screen_with(screener, header, upward, ["warnings"])
    assert found["warnings"].item() & interface.warning_constants()["CD_WARNING_HEIGHTS_GROW_UPWARD"]


def test_each_of_many_observations_has_its_own_given_imager_flag(library):
    """The sky is clear, so only the imager can forbid the quick exit."""
    header, one = one_scene(np.float32)
    block = Block(1, *(np.concatenate([array] * 20) for array in one[1:]))
    sees_cloud = np.isin(np.arange(20), [1, 2, 16, 19])
    records = library.default_settings(23, 16)
    found = library.screen(records, header, block, ["scenario"], given_imager=sees_cloud.astype(np.uint8))
    np.testing.assert_array_equal(found["scenario"][:, 0] != Scenario.QUICK_EXIT, sees_cloud)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads a register of x86-64")
def test_the_caller_s_traps_and_rounding_are_the_same_after_a_call(built):
    archive = built / "lib" / "libcloud_detect.a"
    compile_with("cc", *WARNINGS, f"-I{built / 'include'}", HERE / "callers" / "traps.c", archive, "-lm", "-o", "c")
    before, after = command(program=["./c"]).stdout.split()
    assert after == before


def test_release_3_2_in_32_bits(library):
    records = library.default_settings(32, 16)
    found = library.screen(records, *one_scene(np.float32), ["aerosol_type", "land_sensitive"])
    assert found["aerosol_type"].tolist() == [4]
    assert found["land_sensitive"].tolist() == [[0, 0, 1, 0, 0, 0, 0, 1]]


def test_a_band_that_is_not_searched_has_the_level_of_its_source(library):
    found = library.screen(library.default_settings(23, 16), *one_scene(np.float64), ["clear_level", "scenario"])
    np.testing.assert_array_equal(found["clear_level"], [[1e20] * 5 + [np.nan] * 3])
    assert found["scenario"].tolist() == [[Scenario.QUICK_EXIT] * 5 + [Scenario.NO_USABLE_CHANNEL] * 3]


def test_the_land_test_needs_a_land_fraction(library):
    header, block = one_scene(np.float64)
    with pytest.raises(Refused, match="NO_LAND_FRACTION"):
        library.screen(library.default_settings(32, 16), header, block._replace(land_fraction=()), ["land_sensitive"])


@RELEASES
def test_the_defaults_are_those_of_the_python(library, release):
    for sensor in identify(release, "IASI")[0].sensors:
        config = cloud_detect.load_settings(sensor.name, release=release)
        (record,) = library.default_settings(release_number(identify(release, "IASI")[0]), sensor.number)
        assert record["n_bands"] == len(config.bands)
        for index, band in enumerate(config.bands):
            assert tuple(record["band_channels"][index, : record["n_band_channels"][index]]) == band.channels
            assert record["band_gradient_threshold"][index] == band.gradient_threshold


def test_every_code_and_warning_has_a_message_that_names_no_other_option():
    assert all(fault.message for fault in Fault)
    options = re.findall(r"(\w+)=", " ".join(interface.warning_messages().values()))
    assert set(options) == {"corrected", "missing_below"}


def test_a_program_of_version_1_is_clean_under_the_sanitizers(sanitized):
    caller = HERE / "callers" / "faults_and_threads.c"
    archive = sanitized / "lib" / "libcloud_detect.a"
    compile_with("cc", *WARNINGS, *SANITIZERS, f"-I{VERSION_1}", caller, archive, "-lm", "-pthread", "-o", "c")
    done = command(program=["./c"])
    assert done.stderr == ""
    assert done.stdout == b"all claims hold\n"


def test_the_header_serves_c_plus_plus(built):
    needs("c++")
    caller = HERE / "callers" / "faults_and_threads.c"
    library = built / "lib" / "libcloud_detect.so"
    options = [*WARNINGS, "-pedantic", f"-I{built / 'include'}", f"-Wl,-rpath,{library.parent}", "-pthread"]
    compile_with("c++", *options, "-x", "c++", caller, "-x", "none", library, "-o", "c")
    assert command(program=["./c"]).stdout == b"all claims hold\n"


def declarations(path):
    """Return the members of each struct as one text, and then each constant and function."""
    text = re.sub(r"(?s)/\*.*?\*/|CD_INTERFACE_VERSION = \d+", "", path.read_text())
    structs = {name: " ".join(body.split()) for name, body in re.findall(r"(?s)struct (\w+) \{(.*?)\}", text)}
    return structs, set(re.findall(r"CD_\w+ = \d+|#define CD_.*|.*\bcd_\w+\(.*", text))


def test_the_header_has_only_grown_since_version_1(built):
    old_structs, old_names = declarations(VERSION_1 / "cloud_detect.h")
    structs, names = declarations(built / "include" / "cloud_detect.h")
    assert old_names - names == set()
    assert len(old_structs) == 5
    for name, members in old_structs.items():
        assert structs[name].startswith(members)


def test_only_the_functions_of_the_header_and_the_default_cads_abort_are_exported(built):
    needs("nm")
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", built / "lib" / "libcloud_detect.so"], text=True)
    declared = re.findall(r"(?m)^\w.*?(cd_\w+)\(", (built / "include" / "cloud_detect.h").read_text())
    spellings = ["cads_abort", "cads_abort_", "cads_abort__"]
    assert sorted(line.split()[-1] for line in symbols.splitlines()) == sorted(declared + spellings)
