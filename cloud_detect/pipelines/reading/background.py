"""Choose an input's background. It should be the run's own first guess, for a clear sky, and corrected for bias."""

import re

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.messages import Option
from cloud_detect.formats.contents import Contents, Quantity
from cloud_detect.formats.labelled.variables import plain_name
from cloud_detect.pipelines.reading.read_plan import ReadPlan

_DEPARTURE_NAME = re.compile(r"(^|/)om[abf][gn]?\d*(/|$)|departure|innovation|obsminus")
_UNCORRECTED = "has no bias correction, so clear channels will be rejected and some cloud kept"
_ALL_SKY = "is simulated with the model's cloud, which hides real cloud; a clear-sky one is needed"
#: By patterns for plain names: what is wrong with such spectra as a background.
_FAULTS = {
    r"gsihofx(clr)?(/|$)|unadjusted|uncorrected|nobc|^tbbak|assumingclearsky": _UNCORRECTED,
    r"(^|/)(oman?\d*|hofx[1-9]\d*|tboma|andepar)(/|@|$)|analysis": (
        "is of an analysis, which has been drawn towards the observations and their cloud; give the first guess"
    ),
    r"allsky|cloudy": _ALL_SKY,
}
#: The share of the observed values by which two backgrounds may differ and be the same: 0.03 K.
_SAME = 1e-4
#: K. The bias correction changes less than this from scene to scene, and cloud more.
_CLOUD_EFFECT = 2.0
#: A background differs from the observed values by less than this share of them, and a departure is less than it.
_NEAR = 0.3


def find_background(plan: ReadPlan, observed: Quantity) -> Quantity | None:
    """Return the background, or the departure from it, and warn of all that is doubtful about it."""
    background = _find(plan, observed)
    if background is None or not plan.contents.takes_variables:
        return background
    fault = (
        _fault_in_name(background.origin)
        or _fault_in_values(plan.contents, background, observed)
        or _fault_in_bias(plan.contents, background, observed)
    )
    plan.is_all_sky = fault.endswith(_ALL_SKY)
    if fault:
        plan.warn("unfit_background", f"the background, from {background.origin}, {fault}")
    if not (plan.options.background or plan.options.departure):
        _warn_of_rivals(plan, background, observed)
    return background


def background_choices(contents: Contents) -> list[str]:
    """Return the spectra that the user could rightly name as the background."""
    observed = contents.find("observed")
    assert observed is not None

    def is_fit(path: str) -> bool:
        spectra = _spectra_at(contents, path)
        if spectra is None or _fault_in_name(spectra.origin):
            return False
        if spectra.sample.size and not spectra.sample.any():  # Such as a bias correction of zero.
            return False
        values = _sample(spectra, observed)
        is_near = abs(values - observed.sample) < _NEAR * observed.sample
        is_other_measure = spectra.named_as not in (None, observed.named_as)
        return bool(is_other_measure or 2 * is_near.sum() >= np.isfinite(values).sum())

    return list(filter(is_fit, contents.other_spectra()))


def _find(plan: ReadPlan, observed: Quantity) -> Quantity | None:
    if plan.options.departure and plan.contents.takes_variables:
        return plan.find("departure")
    background = plan.find("background")
    if background is None or background.name == "departure" or not _seems_a_departure(background, observed):
        return background
    plan.warn(
        "guessed_departure",
        f"by its name and its values, {background.origin} was taken for the observed less the background; ",
        Option("departure", background.origin),
        " states that",
    )
    return plan.contents.find("departure", background.origin)


def _spectra_at(contents: Contents, path: str) -> Quantity | None:
    try:
        return contents.find("background", path)
    except InputError:  # The input lacks it, or it has not the shape of the spectra.
        return None


def _seems_a_departure(background: Quantity, observed: Quantity) -> bool:
    if not _DEPARTURE_NAME.search(plain_name(background.origin)):
        return False
    values = without_fills(background.sample)
    is_known = np.isfinite(values)
    has_both_signs = (values[is_known] < 0).sum() > 0.1 * is_known.sum()
    is_small = (abs(values) < _NEAR * observed.sample)[is_known].sum() >= 0.5 * is_known.sum()
    return bool(has_both_signs or is_small)


def _fault_in_name(path: str) -> str:
    return next((fault for pattern, fault in _FAULTS.items() if re.search(pattern, plain_name(path))), "")


def _fault_in_values(contents: Contents, background: Quantity, observed: Quantity) -> str:
    """Return what is wrong with a background that differs from the input's clear sky, or nothing.

    An all-sky run also saves what it would have simulated without cloud, but not corrected for bias.
    """
    clear = contents.find("clear_sky")
    if clear is None or (clear.named_as or observed.named_as) != observed.named_as:
        return ""
    differences = _sample(clear, observed) - _sample(background, observed)
    differences = differences[:, np.isfinite(differences).any(axis=0)]
    if not differences.size:
        return ""
    varies = (abs(differences - np.nanmedian(differences, axis=0)) > _CLOUD_EFFECT).mean() > 0.01
    is_all_sky = varies or np.nanmedian(differences) > 2 * _CLOUD_EFFECT
    return f"differs from {clear.origin}, so it {_ALL_SKY}" if is_all_sky else ""


def _fault_in_bias(contents: Contents, background: Quantity, observed: Quantity) -> str:
    """Return what is wrong with a background whose bias correction is all zero, as after a cold start, or nothing."""
    for path in contents.bias_terms(background.origin):
        terms = _spectra_at(contents, path)
        if terms is None:
            continue
        if _fault_in_name(path) == _UNCORRECTED:
            finding = f"equals {terms.origin}"
            shares = abs(_sample(terms, observed) / _sample(background, observed) - 1)
            is_zero = shares[np.isfinite(shares)] < _SAME
        else:
            finding = f"has only zeros in {terms.origin}"
            correction = without_fills(terms.sample)
            is_zero = correction[np.isfinite(correction)] == 0
        if is_zero.size:
            return f"{finding}: it {_UNCORRECTED}" if is_zero.all() else ""
    return ""


def _warn_of_rivals(plan: ReadPlan, background: Quantity, observed: Quantity) -> None:
    rivals = []
    for path in plan.contents.usual_backgrounds():
        other = _spectra_at(plan.contents, path) if path != background.origin else None
        if other and other.named_as == background.named_as:
            differences = abs(_sample(other, observed) - _sample(background, observed))
            if (differences > _SAME * observed.sample).any():
                rivals.append(path)
    if rivals:
        plan.warn(
            "guessed_background",
            f"the background was taken from {background.origin}, but that in {' and '.join(rivals)} differs; ",
            Option("background", placeholder="NAME"),
            " chooses",
        )


def _sample(background: Quantity, observed: Quantity) -> Reals:
    """Return some of a background, with NaN where it or the observed value is missing."""
    measured = without_fills(observed.sample)
    values = without_fills(background.sample)
    if background.name == "departure":
        values = measured - values
    return np.where((values > 0) & (measured > 0), values, np.nan)
