"""What the centres call each quantity, and the unit that goes with each name."""

import enum
import re

from cloud_detect.ctth.nwp import PLAUSIBLE, NwpQuantity
from cloud_detect.formats.labelled.variables import plain_name


class Level(enum.Enum):
    """Where in the vertical a variable is."""

    PRESSURE = enum.auto()
    MODEL = enum.auto()
    GROUND = enum.auto()
    TWO_METRES = enum.auto()
    UNSTATED = enum.auto()
    OTHER = enum.auto()


def _names(text: str) -> list[str]:
    return plain_name(text).split()


# In each list the first name is ERA5's, and an earlier name is preferred. ``var130`` is CDO's for a GRIB 1 code.
_TEMPERATURE = _names("t ta air tmp tmpprs temp temperature var130 air_temperature")
_GEOPOTENTIAL = _names("z fi var129 geopotential")
_HEIGHT = [*_GEOPOTENTIAL, *_names("gh zg hgt hgtprs h ght geopoth var156 geopotential_height")]
_MIXING_RATIO = _names("mixr humidity_mixing_ratio")
_PROFILES = {
    NwpQuantity.TEMPERATURE: _TEMPERATURE,
    NwpQuantity.SPECIFIC_HUMIDITY: [*_names("q hus shum spfh spfhprs qv var133 specific_humidity"), *_MIXING_RATIO],
    NwpQuantity.RELATIVE_HUMIDITY: _names("r hur rhum rh rhprs relhum var157 relative_humidity"),
    NwpQuantity.HEIGHT: _HEIGHT,
}
_SURFACE_GEOPOTENTIAL = _names("phis fis z_sfc surface_geopotential")
#: Names that say where the variable is.
_SURFACE = {
    NwpQuantity.SURFACE_PRESSURE: _names(
        "sp ps psfc pressfc pres_sfc aps var134 surface_pressure surface_air_pressure"
    ),
    NwpQuantity.SKIN_TEMPERATURE: _names(
        "skt ts tsk tmpsfc t_g var235 skin_temperature surface_skin_temperature surface_temperature"
    ),
    NwpQuantity.SURFACE_AIR_TEMPERATURE: _names("t2m 2t tas tmp2m t2 temp2 var167 2m_temperature"),
    NwpQuantity.SURFACE_HEIGHT: [
        *_names("orog hgtsfc hsurf topography_c orography surface_altitude"),
        *_SURFACE_GEOPOTENTIAL,
    ],
    NwpQuantity.LAND_FRACTION: _names(
        "lsm land landsfc sftlf frland fr_land var172 land_cover_0__sea_1__land land_binary_mask land_area_fraction"
    ),
}
#: Names that stand for a surface field only at a stated level.
_BY_LEVEL = {
    Level.PRESSURE: _PROFILES,
    Level.MODEL: {NwpQuantity.TEMPERATURE: _TEMPERATURE},
    Level.GROUND: {
        NwpQuantity.SURFACE_PRESSURE: _names("pres pressure air_pressure"),
        NwpQuantity.SKIN_TEMPERATURE: _TEMPERATURE,
        NwpQuantity.SURFACE_HEIGHT: _HEIGHT,
    },
    Level.TWO_METRES: {NwpQuantity.SURFACE_AIR_TEMPERATURE: _TEMPERATURE},
    Level.UNSTATED: {NwpQuantity.SURFACE_HEIGHT: _GEOPOTENTIAL},  # As in ERA5 on single levels.
}
#: The endings by which THREDDS, wgrib2 and NCL put the level into a name.
_ENDINGS = {
    r"_isobaric|_P\d+_L100_\w+|_(?:GDS)?\d+_(?:ISBL|HTGL)\w*|_height_above_ground|_P0_L103_\w+|_hybrid": Level.UNSTATED,
    r"_surface|_P0_L1_\w+|_(?:GDS)?\d+_SFC(?:_\d+)?": Level.GROUND,
    r"_2maboveground": Level.TWO_METRES,
    r"_\d+hybridlevel": Level.MODEL,
}


def split_name(name: str) -> tuple[str, Level, float | None]:
    """Return a name without its level, the kind of that level, and its pressure in Pa. ``TMP_0D4mb`` is at 40 Pa."""
    if match := re.fullmatch(r"(\w+)_(\d+(?:D\d+)?)mb", name):
        return match[1], Level.PRESSURE, 100 * float(match[2].replace("D", "."))
    for ending, level in _ENDINGS.items():
        if match := re.fullmatch(rf"(\w+?)(?:{ending})", name):
            return match[1], level, None
    return name, Level.UNSTATED, None


def is_known(name: str) -> bool:
    """Return whether a name is that of a quantity at some level."""
    return any(identify(name, level) for level in Level)


def identify(name: str, level: Level) -> tuple[NwpQuantity, int] | None:
    """Return the quantity that has this name at this level, and the name's rank, from 0 for the most usual."""
    name = plain_name(name)
    if level not in (Level.PRESSURE, Level.MODEL):
        for quantity, names in _SURFACE.items():
            if name in names:
                return quantity, names.index(name)
    for quantity, names in _BY_LEVEL.get(level, {}).items():
        if name in names:
            return quantity, len(_SURFACE.get(quantity, ())) + names.index(name)
    return None


def usual_unit(quantity: NwpQuantity, name: str) -> str:
    """Return the unit of a variable that states none."""
    is_geopotential = plain_name(name) in (*_GEOPOTENTIAL, *_SURFACE_GEOPOTENTIAL)
    return "m2 s-2" if is_geopotential else PLAUSIBLE[quantity].unit.name


def is_mixing_ratio(name: str) -> bool:
    return plain_name(name) in _MIXING_RATIO
