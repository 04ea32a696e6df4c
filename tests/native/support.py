"""Run compilers, and call the C interface through ctypes."""

import contextlib
import ctypes
import shutil
import subprocess

import numpy as np
import pytest

from cloud_detect.native import interface
from cloud_detect.native.faults import Fault
from cloud_detect.settings.record import RECORD
from cloud_detect.settings.variables import MAX_BANDS

WARNINGS = ("-Wall", "-Wextra", "-Werror")
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
#: In place of Python, this makes an executable fail whenever it needs the Python.
NO_PYTHON = {"CLOUD_DETECT_PYTHON": "false"}


def needs(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


def compile_with(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def _struct(counts, members):
    fields = [(name, ctypes.c_int64) for name in ("size", *counts)]
    fields += [(member.name, ctypes.c_void_p) for member in members]
    return type("Struct", (ctypes.Structure,), {"_fields_": fields})


_Observations = _struct(interface.COUNTS, interface.OBSERVATIONS)
_Results = _struct((), interface.RESULTS)


class Refused(Exception):
    """Its text is the name of the library's code."""


class Library:
    def __init__(self, folder):
        self.functions = ctypes.CDLL(str(folder / "lib" / "libcloud_detect.so"))

    def _require(self, code):
        if code:
            raise Refused(Fault(code).name)

    def default_settings(self, release, sensor):
        records = np.empty(1, RECORD)
        size = ctypes.c_size_t(records.nbytes)
        self._require(self.functions.cd_default_settings(records.ctypes, size, release, sensor))
        return records

    @contextlib.contextmanager
    def screener(self, records):
        screener = ctypes.c_void_p()
        self._require(self.functions.cd_create(records.ctypes, ctypes.byref(screener)))
        try:
            yield screener
        finally:
            self.functions.cd_destroy(screener)

    def screen(self, records, *arguments, **more):
        with self.screener(records) as screener:
            return self.screen_with(screener, *arguments, **more)

    def screen_with(self, screener, header, block, wanted, **more):
        """Return the ``wanted`` results by name, for the arrays of a block that are not empty and any ``more``."""
        real = block.observed.dtype
        types = {interface.REAL: real, interface.FLAG: np.uint8, interface.BITS: np.uint64}
        lengths = block.size, len(header.channels), len(header.imager_channels), header.n_clusters, header.n_levels
        counts = dict(zip(interface.COUNTS, lengths, strict=True))
        inputs = {name: np.array(getattr(header, name), np.int32) for name in ("channels", "imager_channels")}
        for member in interface.OBSERVATIONS:
            if len(getattr(block, member.name, ())):
                inputs[member.name] = getattr(block, member.name)
        results = {}
        for member in interface.RESULTS:
            if member.name in wanted:
                shape = [counts.get(extent, MAX_BANDS) for extent in member.extents]
                results[member.name] = np.full((block.size, *shape), 99, types[member.kind])

        given = _Observations(ctypes.sizeof(_Observations), **counts, **_addresses(inputs | more))
        found = _Results(ctypes.sizeof(_Results), **_addresses(results))
        code = self.functions[f"cd_screen_f{8 * real.itemsize}"](screener, ctypes.byref(given), ctypes.byref(found))
        self._require(code)
        return results


def _addresses(arrays):
    return {name: array.ctypes.data for name, array in arrays.items()}
