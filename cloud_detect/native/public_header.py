"""Write ``cloud_detect.h``."""

from cloud_detect.core.version import __version__
from cloud_detect.native import c_text, interface
from cloud_detect.native.interface import Member
from cloud_detect.settings.record import FIELDS

_SETTING_TYPES = {int: "int32_t", float: "double", bool: "bool"}
_ARRAY_TYPES = {interface.FLAG: "uint8_t", interface.NUMBER: "int32_t", interface.BITS: "uint64_t"}


def public_header() -> str:
    groups = []
    for title, values in interface.constants().items():
        lines = [f"    {name} = {value}" for name, value in values.items()]
        groups.append(f"/* {title} */\nenum {{\n" + ",\n".join(lines) + "\n};\n")
    bits = {name: f"(UINT64_C(1) << {bit.bit_length() - 1})" for name, bit in interface.warning_constants().items()}
    settings = []
    for field in FIELDS:
        extents = "".join(f"[{extent}]" for extent in field.shape)
        settings.append(_line(f"{_SETTING_TYPES[field.kind]} {field.name}{extents}", field.meaning))
    return c_text.fill_in(
        "library/cloud_detect.h.in",
        version=__version__,
        constants="\n".join(groups).rstrip(),
        warnings=c_text.defines(dict(bits)).rstrip(),
        settings="\n".join(settings),
        single=structs("cd_observations_f32", "cd_results_f32", "float"),
        double=structs("cd_observations_f64", "cd_results_f64", "double"),
    )


def structs(observations: str, results: str, real: str) -> str:
    """Return the definitions of the two structs of a call, for one type of real."""
    size = _line("int64_t size", "sizeof this struct")
    counts = [_line(f"int64_t {name}", meaning) for name, meaning in interface.COUNTS.items()]
    inputs = [_pointer(member, real, "const ") for member in interface.OBSERVATIONS]
    outputs = [_pointer(member, real, "") for member in interface.RESULTS]
    lines = [f"typedef struct {observations} {{", size, *counts, *inputs, f"}} {observations};", ""]
    lines += [f"typedef struct {results} {{", size, *outputs, f"}} {results};"]
    return "\n".join(lines)


def _pointer(member: Member, real: str, qualifier: str) -> str:
    extents = member.extents if member.kind == interface.NUMBER else ("n", *member.extents)
    shape = "".join(f"[{extent}]" for extent in extents)
    return _line(
        f"{qualifier}{_ARRAY_TYPES.get(member.kind, real)} *{member.name}", f"{shape} {member.meaning}".strip()
    )


def _line(declaration: str, remark: str) -> str:
    return f"    {declaration + ';':43} /* {remark} */" if remark else f"    {declaration};"
