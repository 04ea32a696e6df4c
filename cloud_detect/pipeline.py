"""Screen one file: read blocks, screen them and write them, on threads, in order and in flat memory."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cloud_detect.block import Block
from cloud_detect.formats.sink import open_sink
from cloud_detect.formats.source import open_source
from cloud_detect.formats.text_input import TextReader
from cloud_detect.formats.text_output import MAX_SEQUENCE_NUMBER, encode_block
from cloud_detect.machine import Bytes
from cloud_detect.settings.load import load_settings
from cloud_detect.settings.releases import DEFAULT_RELEASE, RELEASES
from cloud_detect.sounder.plan import make_plan
from cloud_detect.sounder.screen import Screener
from cloud_detect.sounder.suspects import Signs
from cloud_detect.sounder.tally import Tally
from cloud_detect.threads import relay, usable_cores

#: Bytes of text in a chunk: enough for the Python between the kernels not to count.
_CHUNK_SIZE = 4 << 20
_LEAST_CHUNK_SIZE = 256 << 10
#: Bytes of text in hand at once, which bounds the memory on a machine with many cores.
_IN_HAND = 32 << 20
#: Values that are not worth a thread of their own.
_VALUES_PER_THREAD = 200_000


class Options(NamedTuple):
    release: str = DEFAULT_RELEASE
    namelist_dir: Path | None = None
    namelists: tuple[Path, ...] = ()
    corrected: bool = False
    missing_below: float = 0.0  #: K
    threads: int | None = None  #: all the usable cores if None


def _ignore(*_: object) -> None:
    pass


class Listener(NamedTuple):
    """Where a run reports to."""

    inform: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    advance: Callable[[int, int], None] = _ignore  #: observations done, and their total


def run(
    input_path: str | os.PathLike[str],
    output_path: str | os.PathLike[str],
    options: Options,
    listener: Listener,
    chunk_size: int | None = None,
) -> int:
    """Screen a file, and return the number of observations. Raise `CloudDetectError` for a fault of the user's."""
    release = RELEASES[options.release]
    with open_source(input_path) as source:
        reader = TextReader(source, release)
        header = reader.header
        loaded = load_settings(release, release.sensor(header.sensor), options.namelist_dir, options.namelists)
        plan = make_plan(loaded.settings, header, corrected=options.corrected, missing_below=options.missing_below)
        screen, tally = Screener(plan), Tally(loaded.settings, header)

        def screen_and_encode(block: Block) -> tuple[Bytes, Signs]:
            flags, signs = screen(block)
            return encode_block(block, flags, options.corrected), signs

        def write(result: tuple[Bytes, Signs]) -> None:
            text, signs = result
            sink.write(text.data)
            tally.add(signs)
            listener.advance(tally.total, header.n_observations)

        worthwhile = 1 + header.n_observations * reader.values_per_observation // _VALUES_PER_THREAD
        threads = min(options.threads or usable_cores(), worthwhile, _IN_HAND // _LEAST_CHUNK_SIZE)
        chunk_size = chunk_size or min(_CHUNK_SIZE, _IN_HAND // threads)
        with open_sink(output_path, [source.status, *map(os.stat, loaded.files)]) as sink:
            relay(reader.jobs(chunk_size), screen_and_encode, write, threads)
            reader.finish()

    done = tally.total
    # Said only now, so that a failed run prints its one error and nothing else.
    listener.inform(loaded.provenance)
    warnings = [*loaded.warnings, *reader.warnings, *(f"{source.name}: {warning}" for warning in tally.warnings())]
    if done > MAX_SEQUENCE_NUMBER and not options.corrected:
        warnings.append(
            "sequence numbers from 100,000 are written as *****, as the Fortran does; --corrected mends that"
        )
    for warning in warnings:
        listener.warn(warning)
    return done
