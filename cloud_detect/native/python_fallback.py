"""Answer the executable when it meets namelists, or a doubtful channel list, for the first time.

It keeps the answer, so there is one reader of namelists and one wording of their warnings, and yet only one slow run.
The question, on standard input, has a line each for `stamp`, the sensor, the channels and the imager channels, and then
for each file a line with its name and size, and its bytes. The answer has the four texts of `Remarks`, each ending in
NUL, and then the `sparse_words` of the settings. Any error is left for the Python command to meet again and report.
"""

import contextlib
import os
import sys
import tempfile
import zlib
from pathlib import Path
from typing import BinaryIO

from cloud_detect.core.block import Header
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.version import __version__
from cloud_detect.native import messages
from cloud_detect.settings.configuration import Configuration, SchemeOptions
from cloud_detect.settings.load import load_settings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.record import sparse_words, to_record
from cloud_detect.settings.releases import RELEASES, Sensor, identify
from cloud_detect.sounder.channel_checks import check_channel_list
from cloud_detect.sounder.data_checks import describe_imager_channels

RELEASE = RELEASES["2.3"]


def stamp() -> str:
    """Return what tells this installation from one whose answers might differ."""
    package = Path(__file__).parent.parent
    paths = [*package.glob("settings/**/*.py"), *package.glob("settings/data/*"), *package.glob("sounder/*_checks.py")]
    paths += [Path(__file__), Path(messages.__file__)]
    return f"{__version__}-{zlib.crc32(b''.join(path.read_bytes() for path in sorted(paths))):08x}"


def answer(question: BinaryIO) -> bytes:
    if question.readline().decode().strip() != stamp():
        raise SystemExit("the executable was built by another version")
    _, sensor = identify(RELEASE.name, int(question.readline()))
    channels = tuple(map(int, question.readline().split()))
    imager_channels = tuple(map(int, question.readline().split()))
    files = {}
    while line := question.readline():
        name, size = line.decode().split()
        files[name] = question.read(int(size))
    return answer_for(sensor, Header(sensor.number, channels, 1, imager_channels), files)


def answer_for(sensor: Sensor, header: Header, files: dict[str, bytes]) -> bytes:
    """Return the settings of a folder that holds these files, and what a run says of them and of the header."""
    with tempfile.TemporaryDirectory(prefix="cloud-detect-") as folder, contextlib.chdir(folder):
        for name, content in files.items():
            Path(name).write_bytes(content)
        loaded = load_settings(RELEASE, sensor, Path())
        of_settings = messages.note(loaded.provenance, os.getcwd()) + messages.warnings(loaded.warnings)
    settings = loaded.settings
    assert isinstance(settings, Settings)
    configuration = Configuration(RELEASE, sensor, header, settings, SchemeOptions())
    remarks = [of_settings, messages.about_input(check_channel_list(configuration) if header.channels else [])]
    for total in messages.TOTALS:
        counts = WarningCounts()
        counts.total = total
        remarks.append(messages.about_input(describe_imager_channels(counts, configuration)))
    texts = "".join(f"{remark}\0" for remark in remarks).encode(errors="backslashreplace")
    return texts + sparse_words(to_record(settings, RELEASE, sensor, SchemeOptions())).tobytes()


def main() -> None:
    sys.stdout.buffer.write(answer(sys.stdin.buffer))
