"""Write ``cloud_detect.f90``: the parts of its template that repeat what the C header and the namelists declare."""

import math
import textwrap
from collections.abc import Iterable

from cloud_detect.core.version import __version__
from cloud_detect.native import c_text, interface
from cloud_detect.native.interface import BITS, FLAG, NUMBER, OBSERVATIONS, OFFERED_RELEASES, RESULTS, Member
from cloud_detect.settings.record import FIELDS, field_name, field_shape, release_number
from cloud_detect.settings.releases import Release
from cloud_detect.settings.variables import SENSOR, Group, NamelistVariable

_SETTING_TYPES = {int: "integer(c_int32_t)", float: "real(c_double)", bool: "logical(c_bool)"}
_ARRAY_TYPES = {FLAG: "integer(cd_flag)", NUMBER: "integer", BITS: "integer(cd_bits)"}
#: The array whose first extent gives each count.
_COUNTED_BY = {"n_imager_channels": "imager_channels", "n_clusters": "cluster_fraction", "n_levels": "pressure"}
#: Elements. A larger array might not fit on a thread's stack.
_MAX_ON_STACK = 2000


def source() -> str:
    """Return the modules, and after them the subroutines of release 2.3."""
    return module_source() + "\n\n" + c_text.fill_in("fortran/release_2_3.f90")


def module_source() -> str:
    constants = []
    for title, values in interface.constants().items():
        constants += [f"! {title}", *(f"integer, parameter, public :: {name} = {n}" for name, n in values.items()), ""]
    constants.append("! Warnings of suspicious data")
    for name, bit in interface.warning_constants().items():
        constants.append(f"integer(cd_bits), parameter, public :: {name} = 2_cd_bits**{bit.bit_length() - 1}")
    settings = [f"{_SETTING_TYPES[f.kind]} :: {f.name}{_shape(f.shape[::-1])}  ! {f.meaning}" for f in FIELDS]
    counts = [f"integer(c_int64_t) :: {name} = 0" for name in interface.COUNTS]
    sensors = OFFERED_RELEASES[-1].sensors
    groups = [(release, group) for release in OFFERED_RELEASES for group in release.groups]
    return c_text.fill_in(
        "fortran/cloud_detect.f90.in",
        version=__version__,
        constants=_indented(constants, 2),
        settings=_indented(settings, 4),
        observations=_indented(counts + _pointers(OBSERVATIONS), 4),
        results=_indented(_pointers(RESULTS), 4),
        sensor_names=_indented([f"case (CD_{sensor.name}); name = '{sensor.name}'" for sensor in sensors], 4),
        sensor_numbers=", ".join(str(sensor.number) for sensor in sensors),
        groups=_indented([line for release, group in groups for line in _choose_reader(release, group)], 4),
        readers="\n".join(_reader(release, group) for release, group in groups),
        screens="\n".join(_screen(bits, is_many) for bits in (32, 64) for is_many in (False, True)),
    )


def _indented(lines: Iterable[str], depth: int) -> str:
    return textwrap.indent("\n".join(lines), " " * depth)


def _listed(names: Iterable[str]) -> str:
    return " &\n        ".join(textwrap.wrap(", ".join(names), 80))


def _shape(extents: Iterable[object]) -> str:
    text = ", ".join(map(str, extents))
    return f"({text})" if text else ""


def _pointers(members: Iterable[Member]) -> list[str]:
    return [f"type(c_ptr) :: {member.name} = c_null_ptr" for member in members]


def _screen(bits: int, is_many: bool) -> str:
    """Return one of the procedures of ``cd_screen``."""
    types = _ARRAY_TYPES | {interface.REAL: f"real(f{bits})"}
    declarations = []
    statements = [f"if (present({array})) given%{count} = size({array}, 1)" for count, array in _COUNTED_BY.items()]
    for member in (*OBSERVATIONS, *RESULTS):
        struct, intent = ("given", "in") if member in OBSERVATIONS else ("wanted", "out")
        extents = [f"given%{name}" if name in interface.COUNTS else name for name in reversed(member.extents)]
        extents += ["given%n_observations"] if is_many and member.kind != NUMBER else []
        attributes = [types[member.kind], f"intent({intent})"]
        attributes += [] if member.name == "observed" else ["optional"]
        attributes += ["target", "contiguous"] if extents else ["target"]
        declarations.append(f"{', '.join(attributes)} :: {member.name}{_shape(':' * len(extents))}")

        steps = [f"fits = fits .and. size({member.name}, {axis}) == {size}" for axis, size in enumerate(extents, 1)]
        address = f"c_loc({member.name})"
        if member.kind == NUMBER:
            declarations.append(f"integer(c_int32_t), allocatable, target :: {member.name}_for_c(:)")
            address = f"address_of({member.name}, {member.name}_for_c)"
        steps.append(f"{struct}%{member.name} = {address}")
        if member.name == "observed":
            statements += steps
        else:
            statements += [f"if (present({member.name})) then", *(f"  {step}" for step in steps), "end if"]
    return c_text.fill_in(
        "fortran/screen.f90.in",
        name=f"screen_{'many' if is_many else 'one'}_f{bits}",
        bits=bits,
        arguments=_listed(member.name for member in (*OBSERVATIONS, *RESULTS)),
        declarations=_indented(declarations, 4),
        n_observations="size(observed, 2)" if is_many else 1,
        statements=_indented(statements, 4),
    )


def _reader_name(release: Release, group: Group) -> str:
    return f"read_{group.suffix.strip('_').removesuffix('.NL').lower()}_{release_number(release)}"


def _choose_reader(release: Release, group: Group) -> list[str]:
    return [
        f"if (is_wanted({release_number(release)}, '{group.suffix}')) then",
        f"  call read_file('{group.suffix}', {_reader_name(release, group)})",
        "end if",
    ]


def _reader(release: Release, group: Group) -> str:
    """Return a procedure that applies one group. Its variables have the names, shapes and kinds of the release."""
    kinds = {int: "", float: ", c_double" if release.has_cads_detectors else ", kind(0.0)", bool: ""}
    types = {int: "integer", float: "real(c_double)" if release.has_cads_detectors else "real", bool: "logical"}
    functions = {int: "int", float: "real", bool: "logical"}
    stored_kinds = {int: "c_int32_t", float: "c_double", bool: "c_bool"}
    declarations = []
    before = []
    after = []
    for variable in group.variables:
        kind = variable.kind
        if math.prod(variable.shape) > _MAX_ON_STACK:
            declarations.append(f"{types[kind]}, allocatable :: {variable.name}(:, :)")
            before.append(f"allocate ({variable.name}{_shape(variable.shape)})")
        else:
            declarations.append(f"{types[kind]} :: {variable.name}{_shape(variable.shape)}")
        if variable is SENSOR:
            before.append(f"{variable.name} = defaults%sensor")
            continue
        local, field, turn = _common_part(variable)
        if len(variable.shape) == 2:
            before.append(f"{variable.name} = 0")
        default = turn.format(f"defaults%{field}")
        before.append(f"{local} = {functions[kind]}({default}{kinds[kind]})")
        after.append(f"settings%{field} = {functions[kind]}({turn.format(local)}, {stored_kinds[kind]})")
    return c_text.fill_in(
        "fortran/read_group.f90.in",
        name=_reader_name(release, group),
        group=group.name,
        variables=_listed(variable.name for variable in group.variables),
        declarations=_indented(declarations, 4),
        before=_indented(before, 4),
        after=_indented(after, 4),
    )


def _common_part(variable: NamelistVariable) -> tuple[str, str, str]:
    """Return the sections of a variable and of its field that correspond, and how to turn either into the other."""
    field = field_name(variable)
    if len(variable.shape) < 2:
        return variable.name, field, "{}"
    n_items, length = field_shape(variable)
    if variable.item_axis:
        return variable.name, f"{field}(:{length}, :)", "{}"
    return f"{variable.name}(:{n_items}, :{length})", field, "transpose({})"
