"""The Bayesian scheme for one band of one observation, from docs/bayesian.md, with whole covariance matrices."""

import numpy as np
from scipy import special, stats

#: The floor, the factor of the scatter and the smooth error are given for a built-in channel, and for a learnt one.
RAMPS = {"terms": [(0.17, 6, 0.17), (0.13, 1, 0.05)], "misfit": 1, "bend": 0, "calibration": (0.9, -0.15, 0.9)}
OVERCAST = {"terms": [(0.17, 9, 0.17), (0.1, 5, 0.05)], "misfit": 0.7, "bend": 0.13, "calibration": (0.86, 0.25, 0)}


def mean_within(values, half):
    return np.array([values[max(i - half, 0) : i + half + 1].mean() for i in range(len(values))])


def planck(nu, kelvin):
    return 1 / np.expm1(1.438776877 * nu / kelvin)


def ramp(x):
    return np.select([x < -0.11, x < 0.11], [0, (x + 0.11) ** 2 / 0.44], x)


def ramp_density(a, warm, contrast):
    faint = 0.06 * contrast
    return np.where(a < 0, 1 - warm, warm) / ((abs(a) + faint) * np.log(1 + 60 / faint))


def fraction_density(a):
    partial = (0.5 + 0.5 / ((abs(a) + 0.1) * np.log(11))) * np.exp(-((np.maximum(a - 1, 0) / 0.1) ** 2))
    return np.where(a < 0, 0, 0.7 * partial + 0.3 * stats.norm.pdf(a, 1, 0.1 / np.sqrt(2)))


def weigh(observed, background, height, tropopause, noise=None, overcast=None, pressure=None, nu=None, **more):
    """Return the probabilities in the given order of channels, and the cloud top's four numbers or None.

    ``more`` may have ``land`` and ``frozen``, ``imager_sees_cloud``, and ``own_error`` with NaN, and ``modes``.
    """
    order = np.lexsort((background, height))
    t = background[order].astype(float)
    d = observed[order] - t
    n = len(t)
    m = max(min((height <= tropopause).sum(), n - 2), 0)
    r = (np.arange(1, n + 1) - m) / (n - m)
    smooth_t = mean_within(t, 5)
    coldest = smooth_t[: (m + n) // 2 + 1].argmin()
    is_below = np.arange(n) > coldest
    excess = np.where(is_below, np.maximum(t - smooth_t[coldest], 0), 0)
    contrast = max(excess.max(), 1)
    w = excess / contrast
    held = np.maximum(w, np.maximum.accumulate(np.where(is_below, smooth_t - smooth_t[coldest], 0)) / contrast)
    z = 0.3 * r + np.where(r > 0, 0.7 * w, 0)

    if overcast is None:
        form = RAMPS
        kinds = [
            (x, x0, g) for x in (r, held + np.minimum(r, 0)) for x0 in np.linspace(-0.05, 0.475, 8) for g in (1.5, 3.5)
        ]
        shapes = np.array([(ramp(x - x0) / (1 - x0)) ** g for x, x0, g in kinds])
        priors = np.exp([-x0 / 0.23 for _, x0, _ in kinds])
        skin = np.maximum(z, 0) ** 3.5
    else:
        form = OVERCAST
        nu = nu[order]
        profile = overcast[order[-1]]
        may_be = (pressure >= 70) & (pressure <= 500)
        first = np.flatnonzero(may_be & (profile < profile[may_be].min() + 2))[-1] - 1
        slope = (planck(nu, t + 1e-3) - planck(nu, t - 1e-3)) / 2e-3
        shapes = (planck(nu, overcast[order, first:].T.astype(float)) - planck(nu, t)) / slope
        d = (planck(nu, t + d) - planck(nu, t)) / slope
        edges = np.pad(pressure, 1, "edge")
        priors = ((edges[2:] - edges[:-2]) * np.exp(((pressure - 600) / 400) ** 2))[first:]
        steps = np.diff(shapes, axis=0)
        skin = np.maximum(steps.sum(axis=1) * np.exp((pressure[first + 1 :] - pressure[-1]) / 70) @ steps, 0)
        skin = (skin / skin.max()) ** 1.5 if skin.max() > 0 else np.maximum(z, 0) ** 3.5
    priors = priors / priors.sum()

    own = more.get("own_error", np.full(n, np.nan))[order]
    is_learnt = np.isfinite(own)
    own = np.where(is_learnt, own, 0.2) if noise is None else np.fmax(own, noise[order])
    floor, scatter, smooth = np.array(form["terms"])[is_learnt.astype(int)].T
    smooth_d = mean_within(d, 5)
    v = floor**2 + own**2 + scatter * mean_within(np.diff(d, prepend=d[min(1, n - 1)]) ** 2 / 2, 10)
    bumps = np.exp(-(((np.maximum(z, -0.4) - np.linspace(-0.4, 1, 5)[:, None]) / 0.33) ** 2))
    bumps /= np.linalg.norm(bumps, axis=0)
    learnt_modes = more.get("modes", np.zeros((0, n)))[:, order] * is_learnt
    modes = np.vstack([smooth * bumps, form["bend"] * smooth_d * bumps[1:], learnt_modes])

    clear = (0.05 if more.get("imager_sees_cloud") else 0.33) * (1 - more.get("frozen", 0) / 2)
    small = 0.1 + 0.85 * (1 - more.get("land", 0.22)) * (1 - more.get("frozen", 0.1))
    logs, amplitudes, which = [], [], []
    for sigma, chance in ((0.4, small), (2.0, 1 - small)):
        covariance = np.diag(v + (form["misfit"] * smooth_d) ** 2) + modes.T @ modes + sigma**2 * np.outer(skin, skin)
        inverse = np.linalg.inv(covariance)
        log_clear = np.log(chance) + stats.multivariate_normal(cov=covariance).logpdf(d)
        logs.append([np.log(clear) + log_clear])
        amplitudes.append([0.0])
        which.append([-1])
        for number, shape in enumerate(shapes):
            b = shape @ inverse @ d
            c = max(shape @ inverse @ shape, 1e-6)
            a = b / c + special.ndtri((np.arange(7) + 0.5) / 7) / np.sqrt(c)
            density = ramp_density(a, (0.025, 0.3)[number % 2], contrast) if overcast is None else fraction_density(a)
            samples = density * np.sqrt(2 * np.pi / c) / 7
            with np.errstate(divide="ignore"):
                mass = np.log((1 - clear) * priors[number] * samples / max(samples.sum(), 1))
            logs.append(log_clear + b * b / (2 * c) + mass)
            amplitudes.append(a)
            which.append([number] * 7)
    weights = special.softmax(np.concatenate(logs))
    amplitudes = np.concatenate(amplitudes)
    which = np.concatenate(which)

    is_seen = abs(amplitudes[:, None] * shapes[which]) > 0.2
    p = weights @ (np.maximum.accumulate(is_seen, axis=1) if overcast is None else is_seen)
    p[(abs(d) > 5) & (abs(np.append(d[1:], d[-1])) > 5) & (r > 0)] = 1
    p[(np.maximum(d, smooth_d) < -2 - 3 * skin) & (r > 0)] = 1
    p = np.maximum.accumulate(p) if overcast is None else p
    slope, offset, at_surface = form["calibration"]
    p = special.expit(slope * special.logit(p.clip(1e-6, 1 - 1e-6)) + offset + at_surface * np.maximum(z, 0) ** 2)
    p = p[order.argsort()]
    if overcast is None:
        return p, None
    cover = amplitudes.clip(0, 1)
    moments = []
    for values, counted in ((pressure[first + which], weights * cover), (cover, weights)):
        mean = np.average(values, weights=counted)
        moments += [mean, np.sqrt(np.average((values - mean) ** 2, weights=counted))]
    return p, moments
