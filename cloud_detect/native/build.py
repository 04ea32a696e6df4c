"""Build the library, its Fortran sources and the executable, and put them into a folder."""

import os
import platform
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cloud_detect.core.errors import OutputError
from cloud_detect.core.messages import Reporter
from cloud_detect.core.version import __version__
from cloud_detect.formats.streams.sink import check_folder_of, make_folder, open_sink
from cloud_detect.native import c_text, catalogue, fortran_module, library_tables, program_tables
from cloud_detect.native.catalogue import KernelSet
from cloud_detect.native.kernel_header import kernel_header
from cloud_detect.native.public_header import public_header
from cloud_detect.native.toolchain import Toolchain
from cloud_detect.runtime import building, cache, compiler, signals

#: The kernels are compiled for each, oldest first. sources/library/cpu.h tells them apart.
CPUS = ("x86-64", "x86-64-v3", "x86-64-v4") if platform.machine() == "x86_64" else (compiler.BASELINE_CPU,)
#: Its number would change only if the promise to older programs were broken.
_SHARED_LIBRARY = "libcloud_detect.so.1"


def build(folder: Path, reporter: Reporter, cpus: tuple[str, ...]) -> None:
    """Build everything into ``folder``, where no file changes until all have been built."""
    with (
        tempfile.TemporaryDirectory(prefix="cloud-detect-") as name,
        signals.on_signal(lambda: shutil.rmtree(name, ignore_errors=True)),
    ):
        scratch = Path(name)
        toolchain = Toolchain(scratch)
        make_folder(folder)
        make_folder(folder / "lib")
        check_folder_of(folder / "lib" / _SHARED_LIBRARY)
        try:
            files = _make_files(toolchain, scratch, reporter, cpus)
        except OSError as error:
            raise OutputError(f"cannot write: {error.strerror}; TMPDIR names the folder", file=scratch) from None
    _install(folder, files | {"lib/pkgconfig/cloud_detect.pc": _pkg_config_file(folder).encode()})


def _make_files(toolchain: Toolchain, scratch: Path, reporter: Reporter, cpus: tuple[str, ...]) -> dict[str, bytes]:
    library = [catalogue.library(np.float32), catalogue.library(np.float64)]
    program = [catalogue.program(np.float32)]
    reporter.inform(f"compiling the kernels for {', '.join(cpus)}; the first time, that takes a minute or two")
    building.build_for_linker(_entries([*library, *program], cpus), reporter.advance)

    reporter.inform("compiling and linking the library and the executable")
    generated = {
        "cloud_detect.h": public_header(),
        "library_kernels.h": kernel_header(library, cpus),
        "calls.h": library_tables.shared_declarations(),
        "library_messages.h": library_tables.message_tables(),
        "library_sensors.h": library_tables.sensor_tables(),
        "program_kernels.h": kernel_header(program, cpus),
        "constants.h": program_tables.constants(),
        "program_messages.h": program_tables.message_table(),
        "program_sensors.h": program_tables.sensor_table(),
        "output_layout.h": program_tables.output_layout(),
    }
    for name, text in generated.items():
        (scratch / name).write_text(text)

    def objects_of(part: str, kernel_sets: Sequence[KernelSet]) -> list[str]:
        sources = sorted((c_text.SOURCES / part).glob("*.c"))
        compiled = [toolchain.compile(source, scratch, c_text.SOURCES / "library") for source in sources]
        return compiled + _write_objects(scratch, _entries(kernel_sets, cpus))

    objects = objects_of("library", library)
    shared = toolchain.link(_SHARED_LIBRARY, objects, "-shared", f"-Wl,-soname,{_SHARED_LIBRARY},-z,text,-z,defs")
    archive = toolchain.archive("libcloud_detect.a", objects)
    executable = toolchain.link("Cloud_Detect", objects + objects_of("program", program))
    texts = {
        "include/cloud_detect.h": generated["cloud_detect.h"],
        "fortran/cloud_detect.f90": fortran_module.source(),
        # In a folder apart, since a model may compile all of fortran/*.f90.
        "fortran/module_only/cloud_detect_native.f90": fortran_module.module_source(),
        "fortran/cads.f90": c_text.fill_in("fortran/cads.f90"),
        "fortran/abor1.f90": c_text.fill_in("fortran/abor1.f90"),
    }
    for name in ("cloud_detect-config.cmake", "cloud_detect-config-version.cmake"):
        texts[f"lib/cmake/cloud_detect/{name}"] = c_text.fill_in(f"finding/{name}.in", version=__version__)
    binaries = {f"lib/{shared.name}": shared, f"lib/{archive.name}": archive}
    binaries |= {"bin/Cloud_Detect": executable, "bin/cloud-detect": executable}
    files = {name: text.encode() for name, text in texts.items()}
    return files | {name: path.read_bytes() for name, path in binaries.items()}


def _pkg_config_file(folder: Path) -> str:
    """Return the file. A relative PKG_CONFIG_PATH gives a run path that holds in one folder, so ours comes after it."""
    libraries = os.path.abspath(folder / "lib")
    is_one_word = re.fullmatch(r"[\w./+@=~-]+", libraries, re.ASCII)
    as_built = f" -Wl,-rpath,{libraries}" if is_one_word else ""
    return c_text.fill_in("finding/cloud_detect.pc.in", version=__version__, as_built=as_built)


def _entries(kernel_sets: Sequence[KernelSet], cpus: tuple[str, ...]) -> list[cache.Entry]:
    """Return each kernel's entry in the cache, once: one that takes no real is the same for both precisions."""
    entries = [cache.make_entry(*call, cpus) for kernel_set in kernel_sets for call in kernel_set.calls]
    return list({entry.key: entry for entry in entries}.values())


def _write_objects(scratch: Path, entries: list[cache.Entry]) -> list[str]:
    names = []
    for entry, objects in zip(entries, building.build_for_linker(entries), strict=True):
        for symbol, code in zip(entry.symbols.values(), objects, strict=True):
            names.append(f"{symbol}.o")
            (scratch / names[-1]).write_bytes(code)
    return names


def _install(folder: Path, files: dict[str, bytes]) -> None:
    """Write the files. Each is replaced whole, which leaves a program that is running from the old one unharmed."""
    for name, content in files.items():
        path = folder / name
        make_folder(path.parent)
        with open_sink(path) as file:
            file.write(content)
            if path.parent.name == "bin":
                mode = os.fstat(file.fileno()).st_mode
                os.fchmod(file.fileno(), mode | (mode & 0o444) >> 2)  # Whoever may read it may run it.
    link = folder / "lib" / "libcloud_detect.so"
    try:
        link.unlink(missing_ok=True)
        link.symlink_to(_SHARED_LIBRARY)
    except OSError as error:
        raise OutputError(f"cannot make the link: {error.strerror}", file=link) from None
