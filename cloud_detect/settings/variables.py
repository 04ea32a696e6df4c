"""The namelist variables, each declared once with its type, its Fortran shape and the setting that it holds."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

MAX_BANDS = 8

#: The variables' values as Fortran holds them, by each variable's key.
Arrays = dict[str, NDArray[Any]]


class NamelistVariable(NamedTuple):
    name: str
    kind: type  #: int, float or bool
    shape: tuple[int, ...] = ()
    #: A field of the settings, or ``collection.field`` for one that each band or test has. Empty for a count.
    setting: str = ""
    #: How many elements of a list count, if not all: the name of a variable, or a fixed number.
    length: str | int | None = None
    #: Which subscript picks the band or test.
    item_axis: int = 0
    #: The lower bound of the first subscript.
    first: int = 1

    @property
    def key(self) -> str:
        """A name that is unique within the release, since two groups may use the same name."""
        return self.setting or self.name


class Group(NamedTuple):
    name: str
    suffix: str  #: of the file that holds it, after the sensor's name
    variables: tuple[NamelistVariable, ...]


#: For each collection in the settings: the variable that counts its items, and their maximum number.
COLLECTIONS = {
    "bands": ("N__Num_Bands", MAX_BANDS),
    "aerosol_tests": ("N__Num_Aerosol_Tests", 8),
    "trace_gas_checks": ("N__Num_Trace_Gas_Checks", 8),
}


def values_in(settings: object, group: Group) -> dict[str, Any]:
    """Return each variable's value, counts included. A list holds one value for each band or test."""
    values: dict[str, Any] = {}
    for variable in group.variables:
        collection, _, field = variable.setting.rpartition(".")
        if collection:
            value = [getattr(item, field) for item in getattr(settings, collection)]
            values[variable.name] = value
            values[COLLECTIONS[collection][0]] = len(value)
        elif field:
            value = getattr(settings, field)
            values[variable.name] = value
        if isinstance(variable.length, str):
            values[variable.length] = [len(item) for item in value] if collection else len(value)
    return values


def fill(array: NDArray[Any], value: Any) -> None:
    """Put a number, a list or a list of lists at the start of an array, whose other elements stay."""
    if array.ndim == 0:
        array[()] = value
    elif array.ndim == 1:
        array[: len(value)] = value
    else:
        for row, items in zip(array, value, strict=False):
            fill(row, items)


SENSOR = NamelistVariable("M__Sensor", int)
_PER_BAND = (MAX_BANDS,)


def _cloud_group(max_band_size: int, *more: NamelistVariable) -> Group:
    variables = (
        SENSOR,
        NamelistVariable("N__Num_Bands", int),
        NamelistVariable("N__Band_Size", int, _PER_BAND),
        NamelistVariable("N__Bands", int, (max_band_size, MAX_BANDS), "bands.channels", "N__Band_Size", item_axis=1),
        NamelistVariable("N__Window_Width", int, _PER_BAND, "bands.smoothing_width"),
        NamelistVariable("N__GradChkInterval", int, _PER_BAND, "bands.gradient_interval"),
        NamelistVariable("N__Window_Bounds", int, (MAX_BANDS, 2), "bands.window_channels"),
        NamelistVariable("R__BT_Threshold", float, _PER_BAND, "bands.departure_threshold"),
        NamelistVariable("R__Grad_Threshold", float, _PER_BAND, "bands.gradient_threshold"),
        NamelistVariable("R__Window_Grad_Threshold", float, _PER_BAND, "bands.window_gradient_threshold"),
        NamelistVariable("L__Do_Quick_Exit", bool, (), "quick_exit"),
        NamelistVariable("L__Do_CrossBand", bool, (), "cross_band"),
        NamelistVariable("N__BandToUse", int, _PER_BAND, "bands.source_band"),
        NamelistVariable("L__Do_Imager_Cloud_Detection", bool, (), "use_imager"),
        NamelistVariable("N__Num_Imager_Chans", int),
        NamelistVariable("N__Num_Imager_Clusters", int, (), "imager_clusters"),
        NamelistVariable("N__Imager_Chans", int, (8,), "imager_channels", "N__Num_Imager_Chans"),
        NamelistVariable("R__Stddev_Threshold", float, (8,), "imager_stddev_thresholds", "N__Num_Imager_Chans"),
        NamelistVariable("R__Coverage_Threshold", float, (), "imager_coverage_threshold"),
        NamelistVariable("R__FG_Departure_Threshold", float, (), "imager_departure_threshold"),
    )
    return Group("Cloud_Detect_Coeffs", "_CLDDET.NL", variables + more)


_AEROSOL_TESTS = (
    NamelistVariable("N__Num_Aerosol_Tests", int),
    NamelistVariable("N__Num_Aerosol_Chans", int, (8,)),
    NamelistVariable("N__Aerosol_Chans", int, (200, 8), "aerosol_tests.channels", "N__Num_Aerosol_Chans"),
    NamelistVariable("R__Aerosol_TBD", float, (200, 8), "aerosol_tests.thresholds", 2),
)

CLOUD = _cloud_group(8461)
AEROSOL = Group(
    "Aerosol_Detect_Coeffs",
    "_AERDET.NL",
    (SENSOR, *_AEROSOL_TESTS, NamelistVariable("N__Mean_Aerosol_Chans", int, (), "aerosol_mean_width")),
)

CLOUD_2_2 = _cloud_group(8461, NamelistVariable("L__Do_AerosolDetection", bool, (), "detect_aerosol"), *_AEROSOL_TESTS)

CLOUD_3_2 = _cloud_group(16922)
AEROSOL_3_2 = AEROSOL._replace(
    variables=(
        *AEROSOL.variables,
        NamelistVariable("N__Num_Regression", int, (8,)),
        NamelistVariable(
            "R__coef_AOD", float, (200, 8), "aerosol_tests.optical_depth_coefficients", "N__Num_Regression"
        ),
        NamelistVariable("R__Rank_Thres_Coeff", float, (3,), "dust_height_coefficients"),
        NamelistVariable("R__Unclassified_Thres", float, (), "unclassified_height_threshold"),
        NamelistVariable("R__Land_Fraction_Thres", float, (), "aerosol_land_threshold"),
    )
)
TRACE_GAS = Group(
    "Trace_Gas_Detect_Coeffs",
    "_TRGASDET.NL",
    (
        SENSOR,
        NamelistVariable("N__Num_Trace_Gas_Checks", int),
        NamelistVariable("N__Num_Tracer_Channels", int, (8,)),
        NamelistVariable("N__Tracer_Channels", int, (8, 20), "trace_gas_checks.tracers", "N__Num_Tracer_Channels"),
        NamelistVariable("N__Num_Control_Channels", int, (8,)),
        NamelistVariable("N__Control_Channels", int, (8, 20), "trace_gas_checks.controls", "N__Num_Control_Channels"),
        NamelistVariable("N__Num_Flagged_Channels", int, (8,)),
        NamelistVariable("N__Flagged_Channels", int, (8, 20), "trace_gas_checks.flagged", "N__Num_Flagged_Channels"),
        NamelistVariable("R__D_Obs_Threshold", float, (8,), "trace_gas_checks.observed_threshold"),
        NamelistVariable("R__D_Dep_Threshold", float, (8,), "trace_gas_checks.departure_threshold"),
    ),
)
LAND = Group(
    "Land_Sensitivity_Coeffs",
    "_LANDSENS.NL",
    (
        SENSOR,
        NamelistVariable("R__Land_Fraction_Thres", float, (), "land_fraction_threshold"),
        NamelistVariable("R__Level_Thres", float, (), "land_height_threshold"),
    ),
)

#: No Fortran defines these. The first subscript is the channel number.
CLOUD_HIRS = CLOUD._replace(
    variables=(
        SENSOR,
        NamelistVariable("R__Grad_Threshold", float, (6,), "gradient_thresholds", first=3),
        NamelistVariable("R__Sigma", float, (6,), "sigmas", first=3),
        NamelistVariable("R__Sigma_Factor", float, (), "sigma_factor"),
        NamelistVariable("R__Confirm_Fraction", float, (), "confirmation_fraction"),
        NamelistVariable("L__Confirm_Sigma_Test", bool, (), "confirm_sigma_test"),
        NamelistVariable("R__Cold_Surface_Threshold", float, (), "cold_surface_threshold"),
        NamelistVariable("R__Warm_Cloud_Threshold", float, (), "warm_cloud_threshold"),
        NamelistVariable("N__Partner", int, (7,), "partners", first=9),
        NamelistVariable("R__Old_Grad_Threshold", float, (), "old_gradient_threshold"),
        NamelistVariable("R__Old_Sigma", float, (7,), "old_sigmas", first=2),
        NamelistVariable("R__Old_Sigma_Factor", float, (), "old_sigma_factor"),
        NamelistVariable("N__Old_Partner", int, (7,), "old_partners", first=9),
        NamelistVariable("R__Old_Latitude_Bounds", float, (4,), "old_latitude_bounds"),
        NamelistVariable("R__Old_Window_Min", float, (15, 5), "old_window_minima"),
        NamelistVariable("R__Old_Window_Max", float, (15, 5), "old_window_maxima"),
    )
)
