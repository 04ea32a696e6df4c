"""The namelist variables, each declared once with its type, its Fortran shape and the setting that it holds."""

from __future__ import annotations

from typing import NamedTuple

MAX_BANDS = 8
MAX_BAND_SIZE = 8461


class Variable(NamedTuple):
    name: str
    kind: type  #: int, float or bool
    shape: tuple[int, ...] = ()
    #: A field of `Settings`, or ``collection.field`` for one that each band or test has. Empty for a count.
    setting: str = ""
    #: For a list, how many of its elements count: the name of a variable, or a fixed number.
    length: str | int | None = None
    #: Which subscript picks the band or test.
    item_axis: int = 0


class Group(NamedTuple):
    name: str
    suffix: str  #: of the file that holds it, after the sensor's name
    variables: tuple[Variable, ...]


#: For each collection in `Settings`: the variable that counts its items, and the most that it may hold.
COLLECTIONS = {"bands": ("N__Num_Bands", MAX_BANDS), "aerosol_tests": ("N__Num_Aerosol_Tests", 8)}

SENSOR = Variable("M__Sensor", int)
_PER_BAND = (MAX_BANDS,)

CLOUD = Group(
    "Cloud_Detect_Coeffs",
    "_CLDDET.NL",
    (
        SENSOR,
        Variable("N__Num_Bands", int),
        Variable("N__Band_Size", int, _PER_BAND),
        Variable("N__Bands", int, (MAX_BAND_SIZE, MAX_BANDS), "bands.channels", "N__Band_Size", item_axis=1),
        Variable("N__Window_Width", int, _PER_BAND, "bands.smoothing_width"),
        Variable("N__GradChkInterval", int, _PER_BAND, "bands.gradient_interval"),
        Variable("N__Window_Bounds", int, (MAX_BANDS, 2), "bands.window_channels", 2),
        Variable("R__BT_Threshold", float, _PER_BAND, "bands.departure_threshold"),
        Variable("R__Grad_Threshold", float, _PER_BAND, "bands.gradient_threshold"),
        Variable("R__Window_Grad_Threshold", float, _PER_BAND, "bands.window_gradient_threshold"),
        Variable("L__Do_Quick_Exit", bool, (), "quick_exit"),
        Variable("L__Do_CrossBand", bool, (), "cross_band"),
        Variable("N__BandToUse", int, _PER_BAND, "bands.source_band"),
        Variable("L__Do_Imager_Cloud_Detection", bool, (), "use_imager"),
        Variable("N__Num_Imager_Chans", int),
        Variable("N__Num_Imager_Clusters", int, (), "imager_clusters"),
        Variable("N__Imager_Chans", int, (8,), "imager_channels", "N__Num_Imager_Chans"),
        Variable("R__Stddev_Threshold", float, (8,), "imager_stddev_thresholds", "N__Num_Imager_Chans"),
        Variable("R__Coverage_Threshold", float, (), "imager_coverage_threshold"),
        Variable("R__FG_Departure_Threshold", float, (), "imager_departure_threshold"),
    ),
)

AEROSOL = Group(
    "Aerosol_Detect_Coeffs",
    "_AERDET.NL",
    (
        SENSOR,
        Variable("N__Num_Aerosol_Tests", int),
        Variable("N__Num_Aerosol_Chans", int, (8,)),
        Variable("N__Aerosol_Chans", int, (200, 8), "aerosol_tests.channels", "N__Num_Aerosol_Chans"),
        Variable("N__Mean_Aerosol_Chans", int, (), "aerosol_mean_width"),
        Variable("R__Aerosol_TBD", float, (200, 8), "aerosol_tests.thresholds", 2),
    ),
)
