"""In words: the checks that run beside any scheme for a hyperspectral sounder."""

from __future__ import annotations

from collections.abc import Container

from cloud_detect.core.errors import plural
from cloud_detect.core.flags import AerosolType, FlagBlock, ImagerFlag, Scenario
from cloud_detect.diagnostics.figures import bullets
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings

_IMAGER_CAUSES = {
    ImagerFlag.INHOMOGENEOUS: "the field of view is inhomogeneous (R__Stddev_Threshold)",
    ImagerFlag.INCONSISTENT: "two clusters are further from each other than one is from the background",
    ImagerFlag.FAR_FROM_BACKGROUND: "the clusters are far from the background (R__FG_Departure_Threshold)",
}


def title_of(code: Scenario | AerosolType) -> str:
    return code.name.replace("_", " ").title()


def describe_other_checks(configuration: Configuration[Settings], flags: FlagBlock, searched: Container[int]) -> str:
    """``flags`` are of one observation, and ``searched`` holds the channels that took part in a search."""
    found = {name: values[0] for name, values in flags.arrays.items()}
    header = configuration.header
    facts = []
    others = found["cloudy"][[channel not in searched for channel in header.channels]]
    if len(others):
        facts.append(
            f"Of the {plural(len(others), 'channel')} in no search, {(others == 0).sum():,} are clear for being above "
            "the clear level of a band that decides them. The rest stay cloudy."
        )
    if configuration.settings.use_imager and header.imager_channels:
        causes = [text for cause, text in _IMAGER_CAUSES.items() if found["imager"] & cause]
        facts.append(f"The imager sees cloud: {'; '.join(causes)}." if causes else "The imager sees no cloud.")
    else:
        facts.append("The imager takes no part.")
    if "aerosol_type" in found:
        kind = AerosolType(found["aerosol_type"])
        depth = found["aerosol_optical_depth"]
        facts.append(
            f"The aerosol type is {kind.value} ({title_of(kind).lower()}), with an optical depth of {depth:.2f}."
        )
        detectors = ("aerosol_affected", "trace_gas_affected", "land_sensitive")
        counts = [plural(int(found[name].sum()), "channel") for name in detectors]
        facts.append("Flagged for aerosol: {}; for trace gas: {}; for land: {}.".format(*counts))
    else:
        facts.append(f"The aerosol flag is {found['aerosol']}.")
    return bullets("Other checks", facts)
