"""What the library takes and gives, declared once for the C header and the Fortran module.

Programs are compiled against these structs. So a member is never changed or removed, and a new one goes at the end,
with a higher `VERSION`.
"""

from typing import NamedTuple

from cloud_detect.core import data_warnings
from cloud_detect.core.flags import AerosolType, ImagerFlag, Scenario
from cloud_detect.native.faults import Fault
from cloud_detect.settings.configuration import SCHEMES
from cloud_detect.settings.instruments import SENSORS
from cloud_detect.settings.record import RECORD, release_number
from cloud_detect.settings.releases import RELEASES
from cloud_detect.settings.variables import MAX_BANDS

VERSION = 1
OFFERED_RELEASES = (RELEASES["2.3"], RELEASES["3.2"])

# The types of the arrays. A real has the precision of the call.
REAL = "real"
FLAG = "flag"
NUMBER = "number"
BITS = "bits"


class Member(NamedTuple):
    """An array. All but the lists of `NUMBER` have a further, slowest axis for the observation."""

    name: str
    kind: str
    extents: tuple[str, ...]  #: the slowest first
    meaning: str


COUNTS = {
    "n_observations": "fields of view",
    "n_channels": "",
    "n_imager_channels": "0 without imager data",
    "n_clusters": "",
    "n_levels": "0 without overcast spectra",
}
_CHANNEL = ("n_channels",)
_IMAGER = ("n_imager_channels",)
_BAND = ("CD_MAX_BANDS",)

OBSERVATIONS = (
    Member("channels", NUMBER, _CHANNEL, "the sensor's own numbers, in any order"),
    Member("observed", REAL, _CHANNEL, "K; negative if missing"),
    Member("background", REAL, _CHANNEL, "K, for a clear sky; negative if missing"),
    Member("height", REAL, _CHANNEL, "in any unit that grows towards the surface"),
    Member("tropopause", REAL, (), "in that unit"),
    Member("boundary_layer_top", REAL, (), "in that unit"),
    Member("land_fraction", REAL, (), "0 to 1"),
    Member("imager_channels", NUMBER, _IMAGER, ""),
    Member("cluster_fraction", REAL, ("n_clusters",), "0 to 1"),
    Member("cluster_mean", REAL, ("n_clusters", *_IMAGER), "K"),
    Member("imager_stddev", REAL, _IMAGER, "K"),
    Member("imager_background", REAL, _IMAGER, "K"),
    Member("given_imager", FLAG, (), "replaces the imager checks; not 0 if it sees cloud"),
    Member("longitude", REAL, (), "degrees east; only for the warnings"),
    Member("latitude", REAL, (), "degrees north; only for the warnings"),
    Member("overcast", REAL, (*_CHANNEL, "n_levels"), "K, top level first; Bayesian"),
    Member("pressure", REAL, ("n_levels",), "hPa; Bayesian"),
    Member("noise", REAL, _CHANNEL, "K; Bayesian"),
    Member("snow_ice_fraction", REAL, (), "0 to 1; Bayesian"),
)
RESULTS = (
    Member("cloudy", FLAG, _CHANNEL, "0 if clear, 1 if cloudy or unusable"),
    Member("clear_level", REAL, _BAND, "the height of the lowest clear channel"),
    Member("scenario", FLAG, _BAND, "a CD_SCENARIO"),
    Member("imager", FLAG, (), "a sum of CD_IMAGER"),
    Member("aerosol", FLAG, (), "1 if there is any"),
    Member("warnings", BITS, (), "a sum of CD_WARNING"),
    Member("aerosol_type", FLAG, (), "a CD_AEROSOL; release 3.2"),
    Member("aerosol_optical_depth", REAL, (), "release 3.2"),
    Member("aerosol_affected", FLAG, _CHANNEL, "release 3.2"),
    Member("trace_gas_affected", FLAG, _CHANNEL, "release 3.2"),
    Member("land_sensitive", FLAG, _CHANNEL, "release 3.2"),
    Member("cloud_probability", REAL, _CHANNEL, "Bayesian"),
    Member("cloud_top_pressure", REAL, (), "hPa; Bayesian, from overcast spectra"),
    Member("cloud_top_pressure_spread", REAL, (), "hPa; likewise"),
    Member("cloud_fraction", REAL, (), "likewise"),
    Member("cloud_fraction_spread", REAL, (), "likewise"),
)

_ONLY_FOR_HIRS = (data_warnings.SURFACE_NOT_IN_KELVIN, data_warnings.HIRS_CHANNEL_MISSING)
WARNINGS = {bit: meaning for bit, meaning in sorted(data_warnings.MEANINGS.items()) if bit not in _ONLY_FOR_HIRS}


def constants() -> dict[str, dict[str, int]]:
    """Return the groups of named numbers, by their titles. The bits of the warnings are apart, being wider."""
    return {
        "Sizes and versions": {"CD_INTERFACE_VERSION": VERSION, "CD_MAX_BANDS": MAX_BANDS},
        "Releases": {f"CD_RELEASE_{each.name.replace('.', '_')}": release_number(each) for each in OFFERED_RELEASES},
        "Sensors": {f"CD_{name}": sensor.number for name, sensor in SENSORS.items() if name != "HIRS"},
        "Schemes": {f"CD_{name.upper()}": number for number, name in enumerate(SCHEMES)},
        "Codes": {f"CD_{fault.name}": fault.value for fault in Fault},
        "How a band was searched": {f"CD_SCENARIO_{each.name}": each.value for each in Scenario},
        "Why the imager sees cloud": {f"CD_IMAGER_{each.name}": each.value for each in ImagerFlag},
        "Types of aerosol": {f"CD_AEROSOL_{each.name}": each.value for each in AerosolType},
    }


def warning_constants() -> dict[str, int]:
    named = {f"CD_WARNING_{warning.kind.upper()}": bit for bit, warning in WARNINGS.items()}
    return named | {"CD_WARNING_EMPTY_BAND": data_warnings.EMPTY_BAND}


def warning_messages() -> dict[int, str]:
    """Return what each bit means, without any advice to use an option that the library lacks."""
    messages = {}
    for bit, warning in WARNINGS.items():
        option = warning.advice.option if warning.advice else None
        can_follow_advice = option is None or option in (RECORD.names or ())
        messages[bit] = warning.message().for_python() if can_follow_advice else warning.finding
    for band in range(MAX_BANDS):
        messages[data_warnings.EMPTY_BAND << band] = f"no usable channel in band {band + 1}"
    return messages
