"""Find and run the C compiler and the archiver, as ``CC``, ``CFLAGS``, ``LDFLAGS`` and ``AR`` name them."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from cloud_detect.core.errors import CloudDetectError

_FLAGS = ("-std=gnu11", "-O2", "-fPIC", "-fvisibility=hidden", "-pthread", "-D_GNU_SOURCE")
#: These come after the user's options, and undo any -march=native or -mavx2. The C does no arithmetic that would gain,
#: and the kernels choose their own instructions when they run.
_ANY_X86_CPU = ("-march=x86-64", "-mno-sse3", "-mno-popcnt", "-mno-lzcnt", "-mno-bmi", "-mno-bmi2", "-mno-movbe")
_LAST_FLAGS = _ANY_X86_CPU if platform.machine() == "x86_64" else ()
#: These suit a program, and a shared library cannot be linked with them.
_FOR_PROGRAMS = ("-static", "-static-pie", "-pie", "-no-pie")
_SMALLEST_PROGRAM = "#include <pthread.h>\n#include <stdatomic.h>\n#include <stdio.h>\nint main(void) { return 0; }\n"


class Toolchain:
    """It works in one folder. Making it shows that it works, so that a fault is told before the long compilation."""

    def __init__(self, folder: Path) -> None:
        if sys.platform != "linux":
            raise CloudDetectError("the native library can only be built on Linux")
        self._folder = folder
        self._compiler = [*_find("a C compiler", "CC", "cc", "gcc", "clang"), *_FLAGS, *_words("CFLAGS")]
        self._archiver = _find("the archiver of binutils", "AR", "ar")
        (folder / "trial.c").write_text(_SMALLEST_PROGRAM)
        self.link("trial", ["trial.c"])
        self.link("trial.so", ["trial.c"], "-shared")

    def compile(self, source: Path, *includes: Path) -> str:
        """Return the name of the object file."""
        name = f"{source.parent.name}_{source.stem}.o"
        folders = [f"-I{folder}" for folder in includes]
        self._run([*self._compiler, *_LAST_FLAGS, *folders, "-c", str(source), "-o", name])
        return name

    def link(self, name: str, inputs: list[str], *options: str) -> Path:
        command = [*self._compiler, *options, *inputs, *_words("LDFLAGS"), *_LAST_FLAGS, "-lm", "-o", name]
        if "-shared" in options:
            command = [word for word in command if word not in _FOR_PROGRAMS]
        self._run(command)
        return self._folder / name

    def archive(self, name: str, objects: list[str]) -> Path:
        self._run([*self._archiver, "rcs", name, *objects])
        return self._folder / name

    def _run(self, command: list[str]) -> None:
        name = os.path.basename(command[0])
        try:
            done = subprocess.run(command, cwd=self._folder, capture_output=True, errors="replace", check=False)
        except OSError as error:
            raise CloudDetectError(f"cannot run {name}: {error.strerror}") from None
        if done.returncode:
            lines = done.stderr.splitlines() or [f"exit status {done.returncode}"]
            causes = [line for line in lines if "error" in line and not line.startswith("collect2")]
            raise CloudDetectError(f"{name} failed: {(causes or lines)[0]}")


def _words(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise CloudDetectError(f"cannot split {variable} into words: {str(error).lower()}") from None


def _find(what: str, variable: str, *usual: str) -> list[str]:
    given = _words(variable)
    for name in given[:1] or usual:
        if path := shutil.which(name):
            return [os.path.abspath(path), *given[1:]]
    if given:
        raise CloudDetectError(f"{variable} names {given[0]}, which is not a command; it must name {what}")
    raise CloudDetectError(f"cannot find {what} ({', '.join(usual)}); install one, or name it in {variable}")
