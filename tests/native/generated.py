"""Rewrite the manual's copies of the C header and of the Fortran module. `make generated` runs this."""

from pathlib import Path

from cloud_detect.native.fortran_module import module_source
from cloud_detect.native.public_header import public_header

FOLDER = Path(__file__).parents[2] / "docs" / "interface"
GENERATED = {FOLDER / "cloud_detect.h": public_header, FOLDER / "cloud_detect_native.f90": module_source}

if __name__ == "__main__":
    for path, generate in GENERATED.items():
        path.write_text(generate())
