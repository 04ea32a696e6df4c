"""The scanner's vector code and its copying of places, against a slow twin that takes one word at a time."""

import os
import random
import re

import numpy as np
import pytest

from cloud_detect.formats.text.chunks import MARGIN, make_chunk
from cloud_detect.formats.text.numerals import HAS_POINT, NOT_A_NUMBER
from cloud_detect.formats.text.scanner import scan
from tests.twins.text import nearest

pytestmark = pytest.mark.checked

#: `make fuzz` raises it.
ROUNDS = int(os.environ.get("FUZZ_EXAMPLES", 300)) // 100
SIZE = 1 << 15
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdDqQ][+-]?\d+|[+-]\d+)?")
#: No star, slash, bang or letter of "nan" and "inf", so that `NUMBER` is the whole grammar.
DAMAGE = "0123456789..+-+-eEdDq:x\x10\xb0  ,\t\r\n"
FORMATS = ["9.3f", "8.1f", "9.6f", "+9.3f", "6.0f", "#7.0f", "14.6f", "17.9f", "18.12f", "#17.9g", ".5g", ""]
FORMATS += ["14.6E", "10.2e", "+18.9E", "22.14E", ".17g", ".18e"]


def written(form, rng):
    """Return observations of one layout, as a program would write them, and their number of words."""
    period = rng.choice([7, 130, 420])
    sizes = [rng.choice([250.0] * 20 + [20.0, 0.03, -999.0]) if rng.random() < 0.3 else 250.0 for _ in range(period)]
    separator = rng.choice([" ", " ", ",", "\t"])
    line_end = rng.choice(["\n", "\n", "\r\n", "\r"])
    text = ""
    while len(text) < SIZE:
        words = [format(size * rng.uniform(0.8, 1.2), form) for size in sizes]
        text += "".join(separator.join(words[start : start + 10]) + line_end for start in range(0, period, 10))
    return text[rng.randrange(64) : SIZE], period


def damaged(text, rng):
    letters = list(text)
    for _ in range(rng.choice([0, 3, 40, 1500])):
        letters[rng.randrange(len(letters))] = rng.choice(DAMAGE)
    return "".join(letters)


@pytest.mark.parametrize("real", [np.float32, np.float64])
@pytest.mark.parametrize("form", FORMATS)
def test_the_scanner_finds_what_its_twin_does(form, real):
    chunk = make_chunk(SIZE, real)
    for seed in range(ROUNDS):
        rng = random.Random(f"{form} {real.__name__} {seed}")
        text, period = written(form, rng)
        text = damaged(text, rng)
        chunk.text[MARGIN:] = np.frombuffer(text.encode("latin-1").ljust(len(chunk.text) - MARGIN), np.uint8)
        words = list(re.finditer(r"[^ \t,\r\n]+", text))
        is_number = np.array([bool(NUMBER.fullmatch(word[0])) for word in words])
        numbers = [word[0] for word, is_one in zip(words, is_number, strict=True) if is_one]
        values = np.array([nearest(number, real) for number in numbers])
        for told in (period, 0, period + 1, 3 * period):
            scan(chunk, MARGIN, MARGIN + len(text), told)
            count = len(words)
            assert (chunk.summary[0]["words"], chunk.summary[0]["lines"]) == (count, len(re.findall("\r\n?|\n", text)))
            assert (chunk.starts[:count] - MARGIN).tolist() == [word.start() for word in words]
            assert (chunk.ends[:count] - MARGIN).tolist() == [word.end() for word in words]
            assert ((chunk.marks[:count] & NOT_A_NUMBER == 0) == is_number).all()
            assert chunk.marks[:count][is_number].tolist() == [HAS_POINT * ("." in number) for number in numbers]
            assert chunk.values[:count][is_number].tobytes() == values.tobytes()


@pytest.mark.parametrize(
    ("words", "real"),
    [
        # Halfway between two 32-bit floats, or so near that 64 bits would round them to it.
        (
            ["16777217.0000000", "1.6777217E+07", "1.00000005960464478", "8388608.50000001"],
            np.float32,
        ),
        (["9007199254740993", "9007199254740.993", "0.00000000000000000000003", "4.503599627370497E+07"], np.float64),
    ],
)
def test_a_whole_vector_of_doubtful_words_is_rounded_once(words, real):
    chunk = make_chunk(SIZE, real)
    for word in words:
        text = f"{word} ".encode() * 64
        chunk.text[MARGIN:] = np.frombuffer(text.ljust(len(chunk.text) - MARGIN), np.uint8)
        scan(chunk, MARGIN, MARGIN + len(text), 0)
        assert set(chunk.values[:64]) == {nearest(word, real)}
