"""Release 3.2's aerosol, trace-gas and land detectors for one observation, as docs/cads.md describes them."""

import numpy as np

NONE, DUST, ASH, UNCLASSIFIED, OVER_LAND = range(5)


def aerosol_type(first, second, third, corrected):
    """Each test is True if it passes, False if it fails and None if it is unavailable."""
    if first is None:
        if corrected or third is None:
            return NONE
        return DUST if third and second is not None else UNCLASSIFIED
    if not first:
        return NONE
    if second:
        return ASH
    return UNCLASSIFIED if third is False else DUST


def aerosol(settings, channels, pairs, land_fraction, corrected):
    passes = [
        pair and bool(pair[0] <= test.thresholds[0] and pair[1] <= test.thresholds[1])
        for pair, test in zip(pairs, settings.aerosol_tests, strict=True)
    ]
    first, second, third = [*passes, None, None, None][:3]
    kind = aerosol_type(first, second, third, corrected)
    depth = 0.0
    if first:
        a = settings.aerosol_tests[0].optical_depth_coefficients
        y = pairs[0][1]
        depth = max(0.0, sum(term * power for term, power in zip(a, (1.0, y, y * y), strict=False)))
    if kind and land_fraction > settings.aerosol_land_threshold:
        kind = OVER_LAND
    c1, c2, c3 = settings.dust_height_coefficients
    dust = (c1 / depth - c2) / c3 if depth > 1e-6 else 1.0
    threshold = [np.nan, dust, -1.0, settings.unclassified_height_threshold, -1.0][kind]
    heights = [c.height for i, c in enumerate(channels) if c.finite and (i == 0 or (c.observed > 0 and c.height > 0))]
    top = np.float64(min(heights, default=np.inf))
    bottom = np.float64(max(heights, default=-np.inf))
    flags = [(c.height - top) / (bottom - top) > threshold for c in channels]
    return {"aerosol_type": kind, "aerosol_optical_depth": depth, "aerosol_affected": flags}


def trace_gas(settings, channels, corrected):
    usable = {c.number: c for c in channels if c.finite and c.observed > 0 and c.background > 0}

    def means(numbers):
        members = [usable[number] for number in numbers if number in usable]
        count = len(members) or 1
        return sum(c.observed for c in members) / count, sum(c.observed - c.background for c in members) / count

    def detects_gas(check):
        if corrected and (usable.keys().isdisjoint(check.tracers) or usable.keys().isdisjoint(check.controls)):
            return False
        observed, departure = np.subtract(means(check.tracers), means(check.controls))
        return observed < check.observed_threshold and departure < check.departure_threshold

    checks = [check for check in settings.trace_gas_checks if detects_gas(check)]
    if checks and not corrected:
        checks = settings.trace_gas_checks
    return [any(c.number in check.flagged for check in checks) for c in channels]


def detect(settings, channels, pairs, land_fraction, corrected):
    """``pairs`` holds each aerosol test's two differences, or None."""
    # Of 0.0 and -0.0, `max` keeps whichever comes first. Adding zero makes that order not matter.
    max_height = max((c.height for c in channels if c.finite), default=-np.inf) + 0.0
    over_land = land_fraction > settings.land_fraction_threshold
    return aerosol(settings, channels, pairs, land_fraction, corrected) | {
        "trace_gas_affected": trace_gas(settings, channels, corrected),
        "land_sensitive": [over_land and c.height / max_height > settings.land_height_threshold for c in channels],
    }
