"""The table of instruments: what each is called, its numbers, and the grids of its channels in cm-1."""

import re
from typing import NamedTuple

from cloud_detect.core.messages import Option
from cloud_detect.settings.grids import Grid, Run


class Sensor(NamedTuple):
    name: str  #: as in the names of namelist files
    number: int  #: RTTOV's, by which the Fortran knows it
    label: str  #: as people write it
    pattern: str  #: that finds it in a label in capitals
    codes: tuple[int, ...]  #: of WMO's common code table C-8, which are over 200, and RTTOV's further numbers
    grids: tuple[Grid, ...]  #: with first the one on which the defaults are numbered
    guess: Grid | None = None  #: taken, with a warning, for numbers that fit several; with none, the first is taken
    counts: tuple[int, ...] = ()  #: of the channels of a whole spectrum, if it has no grid
    suits_planck: bool = True  #: whether radiances can be turned into temperatures by its grids

    def __str__(self) -> str:
        return self.label


#: The ways to write that an instrument is of the second generation.
_SECOND = r"[\W_]*(II|Ⅱ|0?2(?!\d))"
#: One run for each module of detectors.
_AIRS_MODULES = (
    Run(1, 130, 649.61, 681.99, 665.39),
    Run(131, 274, 687.60, 728.44, 707.42),
    Run(275, 441, 728.05, 781.87, 754.03),
    Run(442, 608, 789.26, 852.43, 819.69),
    Run(609, 769, 851.49, 903.78, 876.79),
    Run(770, 936, 911.24, 974.31, 941.68),
    Run(937, 1103, 973.82, 1046.20, 1008.73),
    Run(1104, 1262, 1056.07, 1136.64, 1094.96),
    Run(1263, 1368, 1216.98, 1272.60, 1244.17),
    Run(1369, 1462, 1284.35, 1338.87, 1311.06),
    Run(1463, 1654, 1338.16, 1443.08, 1388.58),
    Run(1655, 1760, 1460.27, 1527.01, 1492.90),
    Run(1761, 1864, 1541.10, 1613.86, 1576.67),
    Run(1865, 2014, 2181.49, 2325.07, 2251.05),
    Run(2015, 2144, 2299.77, 2422.84, 2359.68),
    Run(2145, 2260, 2446.20, 2569.76, 2506.50),
    Run(2261, 2378, 2541.89, 2665.24, 2602.08),
)
_AIRS = Grid(_AIRS_MODULES, is_exact=False, gap_fillers=range(2380, 2740))
_CRIS_NORMAL = Grid(
    (Run(1, 713, 650, 1095), Run(714, 1146, 1210, 1750), Run(1147, 1305, 2155, 2550)), "at normal spectral resolution"
)
_CRIS_FULL = Grid(
    (Run(1, 713, 650, 1095), Run(714, 1578, 1210, 1750), Run(1579, 2211, 2155, 2550)),
    "at full spectral resolution",
    Option("cris_resolution", "full"),
    pattern="FSR|^28$",
)
_CRIS = (_CRIS_NORMAL, _CRIS_FULL, _CRIS_NORMAL.with_guards(), _CRIS_FULL.with_guards())
#: The default bands and table II of the user guide go by this.
_IRS_PLANNED = Grid(
    (Run(1, 817, 700, 1210), Run(818, 1738, 1600, 2175)), "as planned before launch", Option("irs_grid", "planned")
)
#: We know of no publication of its spacing; see docs/formats.md.
_IRS_FLOWN = Grid(
    (Run(1, 877, 679.7, 679.7 + 876 * 0.6031), Run(878, 1953, 1599.8, 1599.8 + 1075 * 0.6037)),
    "as flown",
    Option("irs_grid", "flown"),
    is_exact=False,
)
_IKFS2 = Grid((Run(1, 1571, 660, 1209.5), Run(1572, 2701, 1210.2, 2000.5)), is_exact=False)
_HIRAS = Grid((Run(1, 777, 650, 1135), Run(778, 1642, 1210, 1750), Run(1643, 2275, 2155, 2550)), "of FY-3D")
_HIRAS2 = Grid((Run(1, 830, 650, 1168.125), Run(831, 2033, 1168.75, 1920), Run(2034, 3041, 1920.625, 2550)), "in full")
_FY4A = Grid((Run(1, 689, 700, 1130), Run(690, 1650, 1650, 2250)), "of FY-4A", pattern="FY.?4A|^962$")
_FY4B = Grid((Run(1, 721, 680, 1130), Run(722, 1682, 1650, 2250)), "of FY-4B", pattern=f"FY.?4B|^967$|GIIRS{_SECOND}")
_ON_FY3E = rf"HIRAS({_SECOND}|.*FY.?3[EF])|FY.?3[EF].*HIRAS"

#: HIRS has 19 infrared channels and a visible one, and the first 15 are screened.
HIRS = Sensor("HIRS", 0, "HIRS", "HIRS", (604, 605, 606, 607), (), counts=(15, 19, 20), suits_planck=False)
AIRS = Sensor("AIRS", 11, "AIRS", "AIRS", (420,), (_AIRS,), suits_planck=False)
IASI = Sensor("IASI", 16, "IASI", "IASI", (221,), (Grid((Run(1, 8461, 645, 2760),)),))
CRIS = Sensor("CRIS", 27, "CrIS", "CRIS", (620, 28), _CRIS)
IRS = Sensor("IRS", 57, "MTG-IRS", "(MTG)?IRS", (212,), (_IRS_PLANNED, _IRS_FLOWN), guess=_IRS_FLOWN)
IASING = Sensor(
    "IASING", 59, "IASI-NG", r"IASI[\W_]*(NG|(NEW|NEXT)[\W_]*GEN)", (231,), (Grid((Run(1, 16921, 645, 2760),)),)
)
SINCE_2_4 = (
    Sensor("IRIS", 69, "IRIS", "IRIS", (), (Grid((Run(1, 862, 401, 1598),), is_exact=False),), suits_planck=False),
    Sensor("IKFS2", 94, "IKFS-2", f"IKFS{_SECOND}", (862,), (_IKFS2,), suits_planck=False),
    Sensor("HIRAS", 97, "HIRAS", "HIRAS", (955, 114), (_HIRAS, _HIRAS.with_guards())),
    Sensor("GIIRS", 98, "GIIRS", "GIIRS", (962, 967), (_FY4A, _FY4B, _FY4B.with_guards()), guess=_FY4A),
    Sensor("HIRAS2", 133, "HIRAS-2", _ON_FY3E, (983,), (_HIRAS2, _HIRAS2.with_guards())),
)
SENSORS = {sensor.name: sensor for sensor in (HIRS, AIRS, IASI, CRIS, IRS, IASING, *SINCE_2_4)}
#: Microwave sounders and imagers, and infrared imagers, whose files look like a sounder's: by name, and the commonest
#: by RTTOV's number.
_OTHER_INSTRUMENTS = (
    r"(?<![A-Z])(AMSU|AMSR|ATMS|MHS|MSU|SSU|SSMI|GMI|TMI|TMS|MW[HTRISE]|ICI|HSB|SAPHIR|TROPICS|WINDSAT|MTVZA|SNDR"
    r"|ABI|AHI|AMI|AGRI|SEVIRI|FCI|AVHRR|VIIRS|MODIS|MERSI|SLSTR|GOES.?IMG)[A-Z]?(?![A-Z])"
    r"|^(1|2|3|4|5|6|9|10|13|15|17|19|21|22|29|34|40|41|43|44|56|63|71|72|73)$"
)


def sensor_in_label(label: str | int) -> Sensor | None:
    """Return the sensor of a label such as ``hirs4``, ``iasi_metop-b`` or ``MTG-IRS``, or of a number."""
    text = str(label).strip().upper()
    found = []
    for sensor in SENSORS.values():
        if text in map(str, (sensor.number, *sensor.codes)):
            return sensor
        if match := re.search(f"(?<![A-Z])({sensor.pattern})", text):
            found.append((match.start(), -match.end(), sensor))
    # The first that is named, and by its longest name: IASI-NG is not IASI.
    return min(found)[2] if found else None


def grid_in_labels(sensor: Sensor, *labels: str | int | None) -> Grid | None:
    """Return the grid that is named by the first label to name one, as ``cris-fsr`` and ``FY-4B`` do."""
    texts = (str(label).strip().upper() for label in labels)
    named = (grid for text in texts for grid in sensor.grids if grid.pattern and re.search(grid.pattern, text))
    return next(named, None)


def is_other_instrument(label: str) -> bool:
    return bool(re.search(_OTHER_INSTRUMENTS, label.upper()))
