"""Statistics of the screening of one input or of many."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError, plural, quote
from cloud_detect.core.flags import AerosolType
from cloud_detect.core.messages import Message, printable
from cloud_detect.diagnostics import monitoring
from cloud_detect.diagnostics.figures import Report
from cloud_detect.diagnostics.monitoring import Channel, Earlier
from cloud_detect.diagnostics.summary_plot import PANELS
from cloud_detect.diagnostics.sums import BY_CHANNEL, DETECTORS, Sums, gather
from cloud_detect.hirs.checks import FIRST_CHECKED, WINDOW
from cloud_detect.pipelines.screening import Screening
from cloud_detect.settings.grids import rough_wavenumbers
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.channel_checks import searched_channels

_COLUMNS = {"channel": ("Channel", "d"), "mean": ("Mean, K", ".3f"), "stddev": ("Spread, K", ".3f")}
_COLUMNS |= {"skew": ("Skew", ".2f"), "mode": ("Mode, K", ".2f")}
_ROWS_IN_REPR = 10
#: cm-1. Channels of one number that are further apart are on different grids.
_SAME_PLACE = 0.3


class Summary(Report):
    """Statistics of a screening. Get one from `summarise`, and print it or `plot` it.

    The panels of its plot are the clear share by channel, the clear departures by channel, their histogram and a map.
    With several inputs, two more show the clear share and the mean clear departure by channel and input.

    Attributes
    ----------
    channels : ndarray of int, shape (channel,)
        The channel numbers.
    clear_share : ndarray, shape (channel,)
        The share of the observations in which the channel is clear, from 0 to 1.
    mean, stddev : ndarray, shape (channel,)
        The mean and the standard deviation of the clear departures, in K. They are NaN for a channel that is never
        clear.
    mode : ndarray, shape (channel,)
        The commonest of all the usable departures, in K, which shows a bias. It is NaN where too few tell it.
    changed_channels : list of int
        The searched channels that have drifted or grown noisy since the summary that was given as ``against``.
    """

    def __init__(self, earlier: Earlier | None = None, for_plot: bool = True) -> None:
        self._earlier = earlier
        self._for_plot = for_plot
        self._size = 0
        self._sums: Sums = {}
        self._detectors: set[str] = set()
        self._inputs: list[dict[str, Any]] = []
        self._powers_by_input: list[NDArray[np.float32]] = []  #: (channel, 2): the count and the sum of the clear

    def _add(self, screening: Screening) -> None:
        """Screen one more input. The first sets the channels."""
        if not self._inputs:
            self._start(screening)
        columns = self._columns_in(screening)
        sums = {name: values[columns] if name in BY_CHANNEL else values for name, values in gather(screening).items()}
        self._sums = {name: values + self._sums.get(name, 0) for name, values in sums.items()}
        size = screening.reader.header.n_observations
        self._size += size
        # A defect of the Fortran can raise a flag whose test lacked its channels.
        self._detectors |= {name for name in ("aerosol", "imager") if sums[name][1:].any()}
        self._detectors |= {name for name in DETECTORS if name in sums and sums[name].any()}
        self._detectors |= screening.screener.detectors_run(screening.warning_counts)
        of_members = _moments(*sums["powers"][np.isin(self.channels, self._members)].sum(axis=0).tolist())
        share = float(sums["powers"][:, 0].mean() / size) if size else None
        self._inputs.append({"input": screening.contents.name, "observations": size, "clear_share": share} | of_members)
        if self._for_plot:
            self._powers_by_input.append(sums["powers"][:, :2].astype(np.float32))

    def _start(self, screening: Screening) -> None:
        self._configuration = configuration = screening.configuration
        self._scheme = screening.scheme
        channels = configuration.header.channels
        self.channels: NDArray[np.int64] = np.array(channels)
        searched = set(range(FIRST_CHECKED, WINDOW + 1))
        if isinstance(settings := configuration.settings, Settings):
            searched = searched_channels(settings)
        self._members = sorted(searched.intersection(channels))
        if earlier := self._earlier:
            if earlier.sensor != configuration.sensor.label:
                found = f"expected a summary of {configuration.sensor}, found one of {quote(earlier.sensor)}"
                raise InputError(found, file=earlier.name)
            if earlier.channels.keys().isdisjoint(self._members):
                raise InputError("the summary has none of the input's searched channels", file=earlier.name)

    def _columns_in(self, screening: Screening) -> NDArray[np.intp]:
        """Return where an input has each of the first one's channels, or refuse it."""
        first, this = self._configuration, screening.configuration
        places = {channel: column for column, channel in enumerate(this.header.channels)}
        if this.sensor != first.sensor:
            found = f"{this.sensor} and not {first.sensor}"
        elif unshared := places.keys() ^ set(first.header.channels):
            found = f"channel {min(unshared)} in only one of the two"
        else:
            columns = np.array([places[channel] for channel in first.header.channels])
            shifts = rough_wavenumbers(this.sensor, this.header)[columns] - rough_wavenumbers(
                first.sensor, first.header
            )
            if not (abs(shifts) > _SAME_PLACE).any():
                return columns
            found = "their numbers at other wavenumbers"
        raise InputError(
            f"expected the channels of {self._inputs[0]['input']}, found {found}", file=screening.contents.name
        )

    def _finish(self) -> list[Message]:
        """Work out the statistics after the last input, and return any warning of them."""
        self._modes = list(map(monitoring.find_mode, self._sums["histograms"], self._sums["usable"]))
        rows = [self._channel_row(column) for column in range(len(self.channels))]
        self._now = monitoring.channels_of({"channels": rows, "observations": self._size})
        self.clear_share, _, self.mean, self.stddev, self.mode = np.array(list(self._now.values())).T
        before = self._earlier.channels if self._earlier else {}
        self._shared = [number for number in self._members if number in before]
        self._changes = {
            number: monitoring.describe_change(before[number], self._now[number]) for number in self._shared
        }
        self.changed_channels: list[int] = [number for number, change in self._changes.items() if change]
        is_one = len(self._inputs) == 1
        self._n_panels = len(PANELS) - 2 * is_one
        self._title = f"{self._configuration.sensor}: {plural(self._size, 'observation')}"
        self._title += "" if is_one else f" in {len(self._inputs):,} inputs"
        warnings = monitoring.check_bias(self._now, self._members)
        return [warning.about(self._inputs[0]["input"]) if is_one else warning for warning in warnings]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``cloud-detect summary --json`` prints. None is undefined, or of a detector that did not run."""
        configuration = self._configuration
        scenarios = self._scheme.scenarios
        summary: dict[str, Any] = {
            "format_version": monitoring.FORMAT_VERSION,
            "sensor": configuration.sensor.label,
            "release": self._scheme.attributes(configuration).get("release"),
            "scheme": self._scheme.name,
            "observations": self._size,
            "clear_share": float(self._sums["powers"][:, 0].mean() / self._size) if self._size else None,
            "aerosol_share": self._detector_share("aerosol", slice(1, None)),
            "imager_cloudy_share": self._detector_share("imager", slice(1, None)),
            "bands": [],
        }
        for place, number in enumerate(configuration.settings.searched_bands):
            shares = {scenario.name.lower(): self._share("scenario", (place, scenario)) for scenario in scenarios}
            summary["bands"].append({"band": number, "scenario_shares": shares})
        if "aerosol_type" in self._scheme.outputs:
            shares = {kind.name.lower(): self._detector_share("aerosol", kind) for kind in AerosolType}
            summary["aerosol_type_shares"] = shares
        if self._earlier:
            summary["changed_channels"] = list(self.changed_channels)
        if len(self._inputs) > 1:
            summary["inputs"] = [dict(row) for row in self._inputs]
        summary["channels"] = [self._channel_row(column) for column in range(len(configuration.header.channels))]
        return summary

    def _share(self, name: str, index: Any) -> float | None:
        return float(np.sum(self._sums[name][index]) / self._size) if self._size else None

    def _detector_share(self, name: str, index: Any) -> float | None:
        return self._share(name, index) if name in self._detectors else None

    def _channel_row(self, column: int) -> dict[str, float | None]:
        return {
            "channel": self._configuration.header.channels[column],
            "usable_share": self._share("usable", column),
            "clear_share": self._share("powers", (column, 0)),
            **_moments(*self._sums["powers"][column].tolist()),
            "mode": self._modes[column],
            **{key: self._detector_share(name, column) for name, key in DETECTORS.items() if name in self._sums},
        }

    def __str__(self) -> str:
        summary = self.to_dict()
        return "\n".join(_head(summary) + self._comparison() + self._table(summary["channels"]))

    def __repr__(self) -> str:
        summary = self.to_dict()
        rows = summary["channels"]
        step = -(-len(rows) // _ROWS_IN_REPR)
        rest = [f"One channel in {step:,} is shown; print() gives all."] if step > 1 else []
        return "\n".join(_head(summary) + self._comparison() + self._table(rows[::step]) + rest)

    def _comparison(self) -> list[str]:
        if not self._earlier:
            return []
        both = (self._earlier.channels, self._now)
        common = both[0].keys() & both[1].keys()
        shares = [_average([channels[number] for number in common], "clear_share", ".1%") for channels in both]
        spreads = [_average([channels[number] for number in self._shared], "stddev", ".3f") for channels in both]
        return [
            "",
            f"Against {printable(self._earlier.name)}, in the {plural(len(common), 'channel')} that both have:",
            f"Clear: {shares[0]} then, {shares[1]} now",
            f"Mean spread of the searched channels, K: {spreads[0]} then, {spreads[1]} now",
            f"Changed: {len(self.changed_channels):,} of {plural(len(self._shared), 'searched channel')}",
            *(f"  Channel {number}: {self._changes[number]}" for number in self.changed_channels),
        ]

    def _table(self, rows: list[dict[str, Any]]) -> list[str]:
        not_run = [key for name, key in DETECTORS.items() if name not in self._detectors]
        columns = {}
        for key in rows[0]:
            if key not in not_run:
                columns[key] = _COLUMNS.get(key, (key.removesuffix("_share").replace("_", " ").capitalize(), ".1%"))
        lines = ["", "Mean, spread and skew are of the clear departures, and the mode is of all."]
        lines.append("".join(title.rjust(11) for title, _ in columns.values()))
        for row in rows:
            lines.append("".join(_format(row[key], form).rjust(11) for key, (_, form) in columns.items()))
        return lines

    def _arrange(self, figure: Any) -> Sequence[Any]:
        layout = ["AA", "BB", "CD", "EE", "FF"][: self._n_panels - 1]
        figure.set_size_inches(11, 3.1 * len(layout))
        panels = figure.subplot_mosaic(";".join(layout), width_ratios=[2, 3])
        return [panels[name] for name in sorted(panels)]

    def _draw(self, axes: Any, panel: int) -> None:
        PANELS[panel](self, axes)


def _average(channels: list[Channel], field: str, form: str) -> str:
    values = [getattr(channel, field) for channel in channels if not math.isnan(getattr(channel, field))]
    return _format(sum(values) / len(values) if values else None, form)


def _moments(count: float, first: float, second: float, third: float) -> dict[str, float | None]:
    """Return the mean (K), the standard deviation (K) and the skewness of the population, from sums of powers."""
    if not count:
        return dict.fromkeys(("mean", "stddev", "skew"))
    mean = first / count
    mean_square = second / count
    variance = mean_square - mean**2
    if variance <= 1e-9 * mean_square:  # Rounding alone.
        return {"mean": mean, "stddev": 0.0, "skew": None}
    skew = (third / count - 3 * mean * variance - mean**3) / variance**1.5
    return {"mean": mean, "stddev": math.sqrt(variance), "skew": skew}


def _head(summary: dict[str, Any]) -> list[str]:
    def shares(values: dict[str, float | None]) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {_format(value, '.1%')}" for name, value in values.items())

    release = f", release {summary['release']}" if summary["release"] else ""
    release += ", Bayesian scheme" if summary["scheme"] == "bayesian" else ""
    lines = [
        f"{summary['sensor']}{release}: {plural(summary['observations'], 'observation')} of "
        f"{plural(len(summary['channels']), 'channel')}, {_format(summary['clear_share'], '.1%')} clear",
        *(f"Band {band['band']}: {shares(band['scenario_shares'])}" for band in summary["bands"]),
    ]
    if "inputs" in summary:
        lines.insert(1, f"Inputs: {len(summary['inputs']):,}")
    if summary["aerosol_share"] is not None:
        types = f" ({shares(summary['aerosol_type_shares'])})" if "aerosol_type_shares" in summary else ""
        lines.append(f"Aerosol: {summary['aerosol_share']:.1%}{types}")
    if summary["imager_cloudy_share"] is not None:
        lines.append(f"Cloud seen by the imager: {summary['imager_cloudy_share']:.1%}")
    return lines


def _format(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
