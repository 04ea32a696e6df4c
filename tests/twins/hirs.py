"""The two HIRS schemes for one observation, as in docs/hirs.md. ``d`` maps channels to departures or None."""


def _revised(settings, d, surface_temperature):
    def mean(*values):
        return None if None in values else sum(values) / len(values)

    s = {2: d[2], 8: d[8]} | {i: mean(d[i - 1], d[i], d[i + 1]) for i in range(3, 8)}
    cold_surface = 0 <= surface_temperature < settings.cold_surface_threshold
    warm = cold_surface and None not in (s[8], s[4]) and s[8] - s[4] > settings.warm_cloud_threshold
    e = 1 if warm else -1
    for i in range(3, 9):
        if None in (s[i - 1], s[i]):
            return i
        g = s[i] - s[i - 1]
        r = settings.gradient_thresholds[i - 3]
        large = abs(s[i]) > settings.sigma_factor * settings.sigmas[i - 3]
        if i == 8:
            return 8 if large or abs(g) > r else 9
        confirmed = s[i + 1] is None or e * (s[i + 1] - s[i]) > settings.confirmation_fraction * (e * g)
        if (large and not settings.confirm_sigma_test) or ((large or e * g > r) and confirmed):
            return i
    raise AssertionError


def _old(settings, d):
    sigma = dict(enumerate(settings.old_sigmas, 2))
    for i in range(3, 9):
        if None in (d[i - 1], d[i]) or abs(d[i]) > settings.old_sigma_factor * sigma[i]:
            return i
        if abs(d[i] / sigma[i] - d[i - 1] / sigma[i - 1]) > settings.old_gradient_threshold:
            return i
    return 9


def cloud_flags(settings, scheme, d, surface_temperature, latitude):
    first = _old(settings, d) if scheme == "old" else _revised(settings, d, surface_temperature)
    partners = dict(enumerate(settings.old_partners if scheme == "old" else settings.partners, 9))
    band = next((j for j, bound in enumerate(settings.old_latitude_bounds) if latitude <= bound), 4)

    def is_cloudy(i):
        if i > 15 or d[i] is None or partners.get(i, i) >= first:
            return True
        if scheme == "revised" or i == 9:
            return False
        return (
            d[8] is None or not settings.old_window_minima[i - 1][band] < d[8] < settings.old_window_maxima[i - 1][band]
        )

    return [is_cloudy(i) for i in d]
