"""The Bayesian scheme for one band of one observation, from docs/bayesian.md, with whole covariance matrices."""

import numpy as np
from scipy import special, stats

FORMS = {
    "ramps": {"floor": 0.4, "misfit": 0.6, "bend": 0, "length": 0.45, "power": 3.5, "slope": 0.89, "offset": 0.43},
    "overcast": {"floor": 0.3, "misfit": 0.4, "bend": 0.15, "length": 0.3, "power": 5.5, "slope": 0.68, "offset": 0.04},
}


def mean_within(values, half):
    return np.array([values[max(i - half, 0) : i + half + 1].mean() for i in range(len(values))])


def planck(nu, kelvin):
    return 1 / np.expm1(1.438776877 * nu / kelvin)


def ramp(x):
    return np.select([x < -0.11, x < 0.11], [0, (x + 0.11) ** 2 / 0.44], x)


def ramp_density(a):
    return np.where(a < 0, 0.85, 0.15) / ((abs(a) + 0.45) * np.log(1 + 60 / 0.45))


def fraction_density(a):
    density = 0.5 + 0.5 / ((abs(a) + 0.015) * np.log(1 + 1 / 0.015))
    return np.where(a < 0, 0, density * np.exp(-((np.maximum(a - 1, 0) / 0.1) ** 2)))


def weigh(observed, background, height, tropopause, noise=0.2, overcast=None, pressure=None, nu=None, clear=0.33):
    """Return the probabilities in the given order of channels, and the cloud top's four numbers or None."""
    order = np.lexsort((background, height))
    t = background[order].astype(float)
    d = observed[order] - t
    n = len(t)
    m = max(min((height <= tropopause).sum(), n - 2), 0)
    r = (np.arange(1, n + 1) - m) / (n - m)
    smooth_t = mean_within(t, 5)
    coldest = smooth_t[: (m + n) // 2 + 1].argmin()
    excess = np.where(np.arange(n) > coldest, np.maximum(t - smooth_t[coldest], 0), 0)
    w = excess / max(excess.max(), 1)
    z = 0.25 * r + np.where(r > 0, 0.75 * w, 0)

    if overcast is None:
        form = FORMS["ramps"]
        onsets = np.linspace(-0.05, 0.5, 12)
        shapes = [
            (ramp(x - x0) / (1 - x0)) ** g for x in (r, w + np.minimum(r, 0)) for x0 in onsets for g in (1.5, 3.5)
        ]
        priors = np.full(48, 1 / 48)
        density = ramp_density
    else:
        form = FORMS["overcast"]
        nu = nu[order]
        profile = overcast[order[-1]]
        may_be = (pressure >= 70) & (pressure <= 500)
        first = np.flatnonzero(may_be & (profile < profile[may_be].min() + 2))[-1] - 1
        slope = (planck(nu, t + 1e-3) - planck(nu, t - 1e-3)) / 2e-3
        shapes = (planck(nu, overcast[order, first:].T.astype(float)) - planck(nu, t)) / slope
        d = (planck(nu, t + d) - planck(nu, t)) / slope
        edges = np.pad(pressure, 1, "edge")
        priors = (edges[2:] - edges[:-2])[first:]
        priors = priors / priors.sum()
        density = fraction_density

    smooth_d = mean_within(d, 5)
    steps = np.diff(d, prepend=d[min(1, n - 1)]) ** 2 / 2
    v = form["floor"] ** 2 + np.broadcast_to(noise, n)[order] ** 2 + 8 * mean_within(steps, 10)
    bumps = np.exp(-(((np.maximum(z, -0.4) - np.linspace(-0.4, 1, 8)[:, None]) / form["length"]) ** 2))
    bumps /= np.linalg.norm(bumps, axis=0)
    modes = np.vstack([0.2 * bumps, form["bend"] * smooth_d * bumps[2:]])
    skin = np.maximum(z, 0) ** form["power"]

    logs, amplitudes, which = [], [], []
    for sigma, chance in ((0.4, 0.7), (2.0, 0.3)):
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
            samples = density(a) * np.sqrt(2 * np.pi / c) / 7
            with np.errstate(divide="ignore"):
                mass = np.log((1 - clear) * priors[number] * samples / max(samples.sum(), 1))
            logs.append(log_clear + b * b / (2 * c) + mass)
            amplitudes.append(a)
            which.append([number] * 7)
    weights = special.softmax(np.concatenate(logs))
    amplitudes = np.concatenate(amplitudes)
    which = np.concatenate(which)

    p = weights @ (abs(amplitudes[:, None] * np.array(shapes)[which]) > 0.2)
    p[(abs(d) > 5) & (abs(np.append(d[1:], d[-1])) > 5) & (r > 0)] = 1
    p = np.maximum.accumulate(p) if overcast is None else p
    p = special.expit(form["slope"] * special.logit(p.clip(1e-6, 1 - 1e-6)) + form["offset"])[order.argsort()]
    if overcast is None:
        return p, None
    moments = []
    for values, counted in ((pressure[first + which], weights * (which >= 0)), (amplitudes.clip(0, 1), weights)):
        mean = np.average(values, weights=counted)
        moments += [mean, np.sqrt(np.average((values - mean) ** 2, weights=counted))]
    return p, moments
