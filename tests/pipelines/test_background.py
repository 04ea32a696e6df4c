"""The background must be the run's own first guess, for a clear sky, and corrected for bias."""

import numpy as np
import pytest

from tests import user_files as files
from tests.user_files import BACKGROUND, CRIS_FLAGS, SPECTRA, ioda, save, without


@pytest.fixture(scope="module")
def cris():
    return files.cris()


def with_groups(cris, **spectra):
    groups = {f"{group}/brightnessTemperature": (SPECTRA, values) for group, values in spectra.items()}
    return save(without(ioda(cris), BACKGROUND) | groups)


@pytest.mark.parametrize("own", ["hofx", "hofx0", "ombg"])
def test_the_runs_own_comes_before_gsis_with_a_warning(cris, run, own):
    values = cris.observed - cris.background if own == "ombg" else cris.background
    held = with_groups(cris, GsiHofXBc=cris.background + 1, **{own: values})
    outcome = run(held)
    assert outcome.output == CRIS_FLAGS
    (warning,) = outcome.warnings
    assert (warning.kind, warning.options) == ("guessed_background", ["background"])
    assert warning.index(f"{own}/") < warning.index("GsiHofXBc/")
    assert run(held, background=own).warnings == []


def test_backgrounds_that_agree_are_no_choice(cris, run):
    assert run(with_groups(cris, hofx0=cris.background, ombg=cris.observed - cris.background)).warnings == []


@pytest.mark.parametrize(
    ("group", "words"),
    [
        ("GsiHofX", "no bias correction"),
        ("GsiHofXClr", "no bias correction"),
        ("hofx1", "of an analysis"),
        ("AllSky", "the model's cloud"),
    ],
)
def test_an_unfit_one_is_not_offered_and_draws_a_warning(cris, run, refusal, cli, group, words):
    held = with_groups(cris, Emissivity=np.full(cris.observed.shape, 0.98), **{group: cris.background})
    assert refusal(held).options == ["background"]
    assert group not in refusal(held)
    assert "cloud-detect run" not in cli("inspect", held).out
    assert "cloud-detect run" not in cli("inspect", held, "--background", group).out
    outcome = run(held, background=group)
    assert outcome.output == CRIS_FLAGS
    assert outcome.kinds == ["unfit_background"]
    assert words in outcome.warnings[0]


def test_an_all_sky_run_is_told_from_a_bias_correction(cris, run):
    bias = np.linspace(-3, 3, len(cris.channels))
    clear = {"ObsDiag/brightness_temperature_assuming_clear_sky": (SPECTRA, cris.background - bias)}
    assert run(save(ioda(cris) | clear)).warnings == []
    cloud = np.where(np.arange(len(cris))[:, None] % 3 == 0, -8.0, 0.0)
    (warning,) = run(save(ioda(cris) | clear | {BACKGROUND: (SPECTRA, cris.background + cloud)})).warnings
    assert warning.kind == "unfit_background"
