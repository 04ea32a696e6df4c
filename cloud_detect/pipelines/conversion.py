"""Write a file's observations in another format."""

import os
from collections.abc import Iterable

from cloud_detect.core.messages import Reporter
from cloud_detect.formats.reader import Reader
from cloud_detect.formats.writers import open_observation_writer
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import FilePath, open_input
from cloud_detect.pipelines.screening import stream


def convert(input_path: FilePath, output_path: FilePath, options: Options, reporter: Reporter) -> None:
    """Write all that a file holds for any scheme, in the format that the output's name tells."""
    with open_input(input_path, options, keep_all=True) as reader:
        write_observations(reader, output_path, options, reporter, reader.contents.files)
    for note in reader.notes:
        reporter.inform(note)
    for warning in reader.warnings:
        reporter.warn(warning)


def write_observations(
    reader: Reader, path: FilePath, options: Options, reporter: Reporter, inputs: Iterable[os.stat_result] = ()
) -> None:
    with open_observation_writer(path, reader, inputs) as writer:
        stream(reader, writer.encode, writer.write, options, reporter)
    reader.warnings += writer.warnings
