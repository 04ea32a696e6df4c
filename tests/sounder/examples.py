"""One observation of a few channels, with settings simple enough to follow by hand."""

from tests.support import cloud_group


def line(values):
    return " ".join(map(str, values)) + "\n"


def scene(departures, heights=None, levels=(2, 6), sensor=27, observed=None, background=None, imager=None):
    """Return an input with channels 1, 2, ... at heights 1, 2, ... and a background of 250 K.

    ``imager`` is the imager's channels, its cluster count and its record.
    """
    n = len(departures)
    header = f"{sensor}\n{n}\n{line(range(1, n + 1))}1\n"
    if imager:
        header += f"{len(imager[0])}\n{line(imager[0])}{imager[1]}\n"
    observed = observed or [250.0 + departure for departure in departures]
    records = [(0.0, 0.0), levels, observed, background or [250.0] * n, heights or range(1, n + 1)]
    if imager:
        records.append(imager[2])
    return header + "".join(map(line, records))


def one_band(n, extra="", sensor="CRIS"):
    """Return a namelist: channels 1 to n in one band, unsmoothed, with thresholds of 0.5 K and 0.25 K."""
    body = (
        f"N__Num_Bands=1 N__Band_Size={n} N__Bands={line(range(1, n + 1))} N__Window_Width=1 N__GradChkInterval=2 "
        f"N__Window_Bounds(1,:)=0,0 R__BT_Threshold=0.5 R__Grad_Threshold=0.25 {extra}"
    )
    return {f"{sensor}_CLDDET.NL": cloud_group(body)}
