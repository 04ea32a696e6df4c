"""Count the observations of a text input whose header may have no count.

Section 4.1 of the user guides lists a header without one. A first longitude such as ``10`` looks like a count, so
where the first lines leave a doubt, the file is gone through in each way that it may be read. The reading with a
count, which is the Fortran's, is kept unless the records fit another one better.
"""

import enum
import functools
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cloud_detect.core.errors import InputError
from cloud_detect.core.limits import MAX_INTEGER
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text import records
from cloud_detect.formats.text.chunks import Chunk, chunk_readers, make_chunk
from cloud_detect.formats.text.header import HeaderForm, HeaderStart, TextHeader, peek_whole_number, read_end
from cloud_detect.formats.text.layout import record_lengths, records_of
from cloud_detect.formats.text.scanner import scan
from cloud_detect.runtime import jit
from cloud_detect.settings.releases import Release

CHUNK_SIZE = 1 << 18
_LINE_OF_DATA = re.compile(rb"[\r\n][ \t,]*[-+.*\d]")


class _Ending(enum.Enum):
    EXACT = enum.auto()  #: the data ends with the last observation
    GOES_ON = enum.auto()  #: beyond the count
    CUT_OFF = enum.auto()
    MISFIT = enum.auto()  #: at a word that is not a number, or at a record with too many


class _Fit(NamedTuple):
    """How far the records fit one form of the header."""

    n_observations: int
    ending: _Ending


def read_best_form(source: Source, start: HeaderStart, forms: list[HeaderForm], cores: int | None) -> TextHeader:
    """Read the rest of the header in the form that fits best, and leave ``source`` before the first observation."""
    jit.compile_ahead(lambda: records.warm_up(start.release.precision), cores=cores)
    source.make_plain()
    offset = source.offset()
    first_number = peek_whole_number(source)

    def read_as(form: HeaderForm) -> TextHeader:
        source.seek(offset)
        return read_end(source, start, form)

    @functools.cache
    def fit_of(form: HeaderForm) -> _Fit:
        try:
            text_header = read_as(form)
        except InputError:
            return _Fit(0, _Ending.MISFIT)
        return _measure_fit(source, start.release, text_header)

    chosen, *others = forms
    for form in others:
        if fit_of(chosen).ending is _Ending.EXACT:
            break
        # In a file that has lost a value, the count can fill the gap. It then tells how many observations follow.
        if form is HeaderForm.UNCOUNTED_COLUMN and fit_of(form).n_observations == first_number:
            continue
        if _fits_better(fit_of(form), fit_of(chosen), form):
            chosen = form
    if chosen is HeaderForm.COUNTED:
        return read_as(chosen)
    count, ending = fit_of(chosen)
    is_sound = ending is _Ending.EXACT
    text_header = read_as(chosen)
    _refuse_count_among_channels(source, start, count)
    header = text_header.header._replace(n_observations=count if is_sound else count + 1)
    return text_header._replace(header=header, is_sound=is_sound)


def _refuse_count_among_channels(source: Source, start: HeaderStart, n_observations: int) -> None:
    """Refuse a file whose last channel may be its observation count.

    A list that lacks a channel takes the count for its last, and the file then seems to have no count.
    """
    if not start.ends_with_lone_number:
        return
    *others, last = start.channels
    breaks_order = others == sorted(others) and last < others[-1]
    if last == n_observations or breaks_order:
        raise InputError(
            f"{last} may be the last of the {len(start.channels):,} channels, or the "
            "observation count after a list that lacks a channel; complete the list, or add the count",
            file=source.name,
            line=start.line,
        )


def _fits_better(fit: _Fit, other: _Fit, form: HeaderForm) -> bool:
    """Return whether ``fit``, that of a ``form`` with no count, is clearly better than one that is not exact."""
    # With one value to a line the records fit anywhere, so a file that has a count and is cut off can look whole.
    lines_tell = form is HeaderForm.UNCOUNTED
    if fit.ending is _Ending.EXACT:
        return lines_tell or other.ending is not _Ending.CUT_OFF
    if not lines_tell and other.ending is not _Ending.MISFIT:
        return False
    # A fault can fall into neighbouring observations in the two readings, so a lead of one says little.
    lead = fit.n_observations - other.n_observations
    return lead > 1 or (lead == 1 and fit.ending is _Ending.CUT_OFF)


def _measure_fit(source: Source, release: Release, text_header: TextHeader) -> _Fit:
    """Go through the observations, up to the first fault, and keep none of them."""
    header = text_header.header
    wanted = header.n_observations if text_header.has_count else MAX_INTEGER
    lengths = record_lengths(release, header)
    layout = records.make_layout(lengths, [record.is_vector for record in records_of(release, header)])
    width = sum(lengths)
    unfinished = np.empty(width, release.precision)
    table = np.empty((CHUNK_SIZE // width + 2) * width, release.precision)
    state = np.zeros(1, records.PROGRESS)
    progress = state[0]
    count = 0
    chunks = _scanned_chunks(source, make_chunk(CHUNK_SIZE, release.precision))
    for chunk in chunks:
        progress["word"] = 0
        progress["offset"] = chunk.summary[0]["begin"]
        outcome = records.TABLE_FULL
        while outcome == records.TABLE_FULL:
            outcome = records.fill_rows(chunk, layout, table, unfinished, wanted - count, state)
            if progress["long_records"]:
                return _Fit(count + int(progress["first_long_row"]), _Ending.MISFIT)
            count += int(progress["row"])
        if outcome == records.CHUNK_USED:
            continue
        if progress["record"] == progress["filled"] == 0 and _is_closing_text(chunk, int(progress["offset"]), chunks):
            break
        return _Fit(count, _Ending.GOES_ON if outcome == records.ALL_READ else _Ending.MISFIT)
    is_whole = count == wanted if text_header.has_count else progress["record"] == progress["filled"] == 0
    return _Fit(count, _Ending.EXACT if is_whole else _Ending.CUT_OFF)


def _scanned_chunks(source: Source, chunk: Chunk) -> Iterator[Chunk]:
    """Fill ``chunk`` with each piece of the source in turn."""
    for read in chunk_readers(source, CHUNK_SIZE):
        scan(chunk, *read(chunk.text.data), 0)
        yield chunk


def _is_closing_text(chunk: Chunk, offset: int, later_chunks: Iterator[Chunk]) -> bool:
    """Return whether no line from ``offset`` on starts like a number. Otherwise it may be a damaged observation."""
    first = b"\n" + chunk.text[offset : chunk.summary[0]["end"]].tobytes()
    later = (piece.text[piece.summary[0]["begin"] : piece.summary[0]["end"]].tobytes() for piece in later_chunks)
    return not any(map(_LINE_OF_DATA.search, itertools.chain([first], later)))
