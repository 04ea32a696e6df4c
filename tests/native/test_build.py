"""The command that builds, what it refuses, and the choice of CPU."""

import platform
import re
import tomllib
from pathlib import Path

import llvmlite.binding
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cloud_detect
from cloud_detect import __version__ as VERSION
from cloud_detect.core.block import Header
from cloud_detect.core.errors import CloudDetectError
from cloud_detect.core.messages import Reporter
from cloud_detect.native import build, program_kernels
from cloud_detect.native.c_text import SOURCES
from cloud_detect.native.catalogue import KernelSet, declare
from cloud_detect.native.kernel_header import kernel_header
from cloud_detect.native.toolchain import Toolchain
from cloud_detect.runtime import building, cache, compiler
from cloud_detect.runtime.arguments import flatten
from cloud_detect.settings.configuration import Configuration, SchemeOptions
from cloud_detect.settings.record import to_record
from cloud_detect.settings.releases import RELEASES
from cloud_detect.sounder.channel_checks import check_channel_list, is_window
from tests.native.generated import GENERATED
from tests.native.support import WARNINGS, compile_with, needs
from tests.support import ROOT, TINY, TINY_OUTPUT, command

FILES = [
    "bin/Cloud_Detect",
    "bin/cloud-detect",
    "fortran/abor1.f90",
    "fortran/cads.f90",
    "fortran/cloud_detect.f90",
    "fortran/module_only/cloud_detect_native.f90",
    "include/cloud_detect.h",
    "lib/cmake/cloud_detect/cloud_detect-config-version.cmake",
    "lib/cmake/cloud_detect/cloud_detect-config.cmake",
    "lib/libcloud_detect.a",
    "lib/libcloud_detect.so",
    "lib/libcloud_detect.so.1",
    "lib/pkgconfig/cloud_detect.pc",
]


def test_the_command_builds_over_an_earlier_build(built, cli, monkeypatch):
    monkeypatch.setattr(build, "CPUS", build.CPUS[:1])
    monkeypatch.setenv("CFLAGS", "-O0")
    Path("a folder/lib").mkdir(parents=True)
    Path("a folder/lib/libcloud_detect.so").symlink_to("an older library")
    done = cli("build-native", "a folder")
    assert done.status == 0
    assert done.err.endswith(" a folder\n")
    assert sorted(str(path.relative_to("a folder")) for path in Path().rglob("*") if path.is_file()) == FILES


@pytest.mark.parametrize(
    ("variables", "pattern"),
    [
        ({"PATH": "/nowhere"}, "C compiler"),
        ({"CC": "no-such-compiler"}, "CC .*no-such-compiler"),
        ({"AR": "no-such-archiver"}, "AR .*no-such-archiver"),
        ({"CFLAGS": "--no-such-option"}, "failed: .*--no-such-option"),
        ({"CFLAGS": "'"}, "cannot split CFLAGS"),
    ],
)
def test_what_is_missing_is_said_before_anything_is_made(cli, monkeypatch, variables, pattern):
    needs("cc")
    monkeypatch.delenv("CC", raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(CloudDetectError, match=pattern):
        cli("build-native", "native")
    assert not Path("native").exists()


def test_a_file_in_place_of_the_folder_is_refused():
    needs("cc")
    Path("native").touch()
    done = command("build-native", "native")
    assert done.returncode == 1
    assert re.fullmatch("cloud-detect: error: native: .*File exists\n", done.stderr)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the promise is for x86-64")
@pytest.mark.parametrize("flags", ["-march=native", "-march=haswell -mavx2 -mfma -mbmi2"])
def test_options_for_one_cpu_are_overruled(monkeypatch, flags):
    needs("cc")
    monkeypatch.setenv("CFLAGS", flags)
    newer = ("__SSE3__", "__AVX__", "__AVX2__", "__FMA__", "__BMI2__", "__POPCNT__")
    Path("cpu.c").write_text(f"#if {' || '.join(newer)}\n#error not for every CPU\n#endif\nint cpu;\n")
    assert Path(Toolchain(Path.cwd()).compile(Path("cpu.c"))).exists()


def test_a_static_build_and_a_relative_pkg_config_path(built, monkeypatch):
    needs("pkg-config", "readelf")
    monkeypatch.setenv("CFLAGS", "-O0")
    monkeypatch.setenv("LDFLAGS", "-static")
    build.build(Path("native"), Reporter(), build.CPUS[:1])
    segments = command("-l", "native/bin/Cloud_Detect", program=["readelf"]).stdout.split()
    assert b"LOAD" in segments
    assert b"INTERP" not in segments
    Path("cloud_detection_input.dat").write_text(TINY)
    assert command(program=["native/bin/Cloud_Detect"]).returncode == 0
    assert Path("cloud_detection_output.dat").read_bytes() == TINY_OUTPUT
    Path("main.c").write_text("#include <cloud_detect.h>\nint main(void) { return cd_library_version() < 1; }")
    monkeypatch.setenv("PKG_CONFIG_PATH", "native/lib/pkgconfig")
    compile_with("sh", "-c", "cc main.c $(pkg-config --cflags --libs cloud_detect) -o main")
    Path("elsewhere").mkdir()
    compile_with("../main", cwd="elsewhere")


@pytest.mark.parametrize(
    ("request_", "is_found"),
    [
        ("0.1", True),
        ("99", False),
        (f"{VERSION} EXACT", True),
        ("0.1...<0.2", False),
        ("0.1...99", True),
        (f"0.1...{VERSION}", True),
        (f"0.1...<{VERSION}", False),
        ("98...99", False),
        ("COMPONENTS static", True),
        ("COMPONENTS colour", False),
        ("OPTIONAL_COMPONENTS colour", True),
    ],
)
def test_what_cmake_finds(built, request_, is_found):
    needs("cmake")
    lines = ["cmake_minimum_required(VERSION 3.19)", "project(host NONE)", f"find_package(cloud_detect {request_})"]
    Path("CMakeLists.txt").write_text("\n".join([*lines, 'message("found ${cloud_detect_FOUND}")']))
    done = command(program=["cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={built}"])
    assert f"found {int(is_found)}" in done.stderr.replace("FALSE", "0")


def test_what_llvm_calls_on_macos_is_allowed():
    names = ("memset_pattern16", "bzero", "printf")
    module = llvmlite.binding.parse_assembly("\n".join(f"declare void @{name}()" for name in names))
    assert compiler._unavailable(module) == ["printf"]


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_the_manual_s_copy_is_what_a_build_has(built, path):
    (original,) = built.rglob(path.name)
    assert path.read_text() == original.read_text(), "run `make generated`"


def test_a_wheel_has_every_source():
    patterns = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]
    packed = {path for pattern in patterns["cloud_detect"] for path in (ROOT / "cloud_detect").glob(pattern)}
    assert {path for path in SOURCES.rglob("*") if path.is_file()} - packed == set()


def compile_level_teller(compiler):
    """Return a program whose exit status is the place, among the levels of CPU, of the kernels that it chooses."""
    call = program_kernels.choose_warnings.function, flatten((0, 0, 0), [])
    entry = cache.make_entry(*call, build.CPUS)
    (objects,) = building.build_for_linker([entry])
    for cpu, code in zip(build.CPUS, objects, strict=True):
        Path(f"{cpu}.o").write_bytes(code)
    Path("kernels.h").write_text(kernel_header([KernelSet([call], {})], build.CPUS))
    matches = ", ".join(f"chosen == {symbol}" for symbol in entry.symbols.values())
    Path("main.c").write_text(f"""
        #include "kernels.h"
        int main(void) {{
            __auto_type chosen = choose_kernels(SINGLE)->choose_warnings;
            const bool matches[] = {{{matches}}};
            for (size_t level = 0; level < LENGTH(matches); level++) if (matches[level]) return level;
            return 99;
        }}""")
    compile_with(compiler, *WARNINGS, f"-I{SOURCES / 'library'}", "main.c", *Path().glob("*.o"), "-o", "main")
    return "./main"


def test_the_kernels_of_the_newest_level_that_this_cpu_has_are_chosen():
    needs("cc")
    flags = Path("/proc/cpuinfo").read_text().split()
    assert command(program=[compile_level_teller("cc")]).returncode == ("avx2" in flags) + ("avx512vl" in flags)


@given(
    sensor=st.sampled_from(RELEASES["2.3"].sensors),
    share=st.sampled_from([0.02, 0.1, 0.12, 0.6, 1.0]),
    shift=st.sampled_from([0, 0, 0, 1, -1]),
    n_others=st.sampled_from([0, 0, 5, 100, 1000, 2000]),
    seed=st.integers(0, 1000),
)
def test_a_channel_list_that_needs_no_warning_gets_none(sensor, share, shift, n_others, seed):
    settings = cloud_detect.load_settings(sensor.name)
    listed = np.unique([channel for band in settings.bands for channel in band.channels])
    chosen = listed[np.random.default_rng(seed).random(len(listed)) < share] + shift
    channels = np.union1d(chosen, np.arange(1, n_others + 2))
    buffers = program_kernels.allocate_fit(len(channels))
    buffers.lookup.channels[:] = channels
    records = to_record(settings, RELEASES["2.3"], sensor, SchemeOptions())
    windows = is_window(sensor.grids[0].wavenumbers(range(1, sensor.grids[0].n_channels + 1)))
    no_imager = np.zeros(0, np.int32)
    fits = program_kernels.needs_no_warning.function(records, no_imager, windows, buffers)
    header = Header(sensor.number, tuple(channels.tolist()), 1)
    warnings = check_channel_list(Configuration(RELEASES["2.3"], sensor, header, settings, SchemeOptions()))
    assert not (fits and warnings)
    assert fits or (share, shift, n_others) != (1.0, 0, 0)


@pytest.mark.parametrize("size", [lambda n: n // 2, lambda n: max(n, 32), lambda n: n or 1])
def test_a_size_that_c_would_not_follow_stops_the_build(size):
    with pytest.raises(TypeError):
        declare(lambda n, empty: empty(size(n)), ("n",))


def test_a_size_keeps_the_order_of_its_operations():
    (extent,) = declare(lambda n, empty: empty((2 * n + 2) * 8), ("n",)).arrays.shape
    assert str(extent) == "(n * 2 + 2) * 8"
