"""Observations written as text."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cloud_detect
from cloud_detect.core.block import Header, field_shapes, make_block
from cloud_detect.formats.text.layout import records_of
from cloud_detect.formats.text.observation_writer import encode_observations
from cloud_detect.settings.releases import HIRS_RELEASE, RELEASES
from tests.formats.text.test_numbers import decode
from tests.support import SAMPLES, numbers_in
from tests.twins.observation_text import observation_text

pytestmark = [pytest.mark.checked, pytest.mark.interpreted]
both_precisions = pytest.mark.parametrize("real", [np.float32, np.float64])
SPECIAL = [0.0, -0.0, np.nan, -np.nan, np.inf, -np.inf, -999.0]


def block_of(values, release, header):
    """Return observations that are filled with the values, over and over."""
    fields = {}
    for record in records_of(release, header):
        for name in record.fields:
            fields[name] = np.resize(values, (header.n_observations, *field_shapes(header)[name]))
            values = np.roll(values, 1)
    return make_block(header, 1, fields)


def check(values, release=RELEASES["2.3"], header=None):
    header = header or Header(16, tuple(range(len(values))), 1)
    block = block_of(values, release, header)
    text = bytes(encode_observations(release, header, block))
    assert text == observation_text(release, header, block)

    names = [name for record in records_of(release, header) for name in record.fields]
    written = np.hstack([getattr(block, name).reshape(block.size, -1) for name in names]).ravel()
    read, are_numbers = decode(text.decode().split(), values.dtype.type)
    assert are_numbers.all()
    np.testing.assert_array_equal(read, written)
    assert (np.signbit(read) == np.signbit(written))[~np.isnan(written)].all()
    return text


@both_precisions
@given(data=st.data())
@settings(max_examples=60)
def test_any_float_reads_back(real, data):
    check(np.array(data.draw(st.lists(st.floats(width=np.finfo(real).bits), min_size=1, max_size=12)), real))


@both_precisions
@given(data=st.data(), decimals=st.integers(0, 10), digits=st.integers(1, 16))
@settings(max_examples=60)
def test_decimals_read_back(real, data, decimals, digits):
    numbers = st.integers(-(10**digits), 10**digits).map(lambda number: number / 10**decimals)
    check(np.array(data.draw(st.lists(numbers | st.sampled_from(SPECIAL), min_size=1, max_size=12)), real))


@both_precisions
def test_values_beside_each_power_of_ten_and_at_the_limits(real):
    limits = np.finfo(real)
    check(np.array([limits.max, limits.min, limits.tiny, limits.smallest_subnormal, *SPECIAL], real))
    for exponent in range(-45, 39):
        power = real(10.0**exponent)
        check(np.array([np.nextafter(power, real(0)), power, -np.nextafter(power, real(np.inf))]))


@both_precisions
def test_the_widest_values_fit(real):
    check(np.full(11, -999_999_930_368.0, real))


@both_precisions
@pytest.mark.parametrize("release", [*RELEASES.values(), HIRS_RELEASE], ids=lambda release: release.name)
@pytest.mark.parametrize("n_channels", [9, 10, 21])
def test_temperatures_that_are_not_round(real, release, n_channels):
    imager = () if release is HIRS_RELEASE else ((4, 5), 3)
    header = Header(16, tuple(range(n_channels)), 3, *imager)
    check(np.random.default_rng(1).uniform(180, 320, 100).astype(real), release, header)


def test_whole_levels_have_no_point():
    lines = check(np.array([12, 250.5, 40, 7], np.float32)).splitlines()
    assert lines[:2] == [b"   12.000    7.000", b"    40  250.5"]


def test_the_bytes_do_not_depend_on_the_blocks():
    release = RELEASES["2.3"]
    header = Header(16, (1, 2), 4)
    block = block_of(np.array([1, 2, 3.25, 4, 5.0625, 6, 1e-20, 8], np.float32), release, header)
    parts = [encode_observations(release, header, block.part(row, row + 1)) for row in range(block.size)]
    assert b"".join(parts) == encode_observations(release, header, block)


@pytest.mark.parametrize("name", ["tropopause", "boundary_layer_top"])
@pytest.mark.parametrize(("level", "numbers"), [(12.25, [12.25, 3]), (np.nan, [3]), (np.inf, [3]), (3e9, [3])])
def test_a_level_that_the_fortran_cannot_read_draws_one_warning(name, level, numbers):
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    cloud_detect.write_observations("whole.dat", sample)
    levels = getattr(sample, name).copy()
    levels[[2, 5]] = level
    with pytest.warns(cloud_detect.CloudDetectWarning) as caught:
        cloud_detect.write_observations("odd.dat", dataclasses.replace(sample, **{name: levels}))
    (warning,) = [record.message for record in caught if record.message.kind == "not_for_the_fortran"]
    assert numbers_in(str(warning))[-len(numbers) :] == numbers
    assert name in str(warning)
