"""Write an intrinsic's vector code as one would write numpy. It is portable: LLVM picks each CPU's instructions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

#: A number stands for a vector that has it in every lane, and a list for one that repeats it.
Operand: TypeAlias = "Vector | float | list[int]"


def _operator(on_integers: str, on_floats: str = "") -> Callable[[Vector, Operand], Vector]:
    def emit(self: Vector, other: Operand) -> Vector:
        instruction = getattr(self.builder, on_floats if self.is_float else on_integers)
        return self._like(instruction(self.value, self._coerce(other)))

    return emit


def _comparison(sign: str) -> Callable[[Vector, Operand], Vector]:
    def emit(self: Vector, other: Operand) -> Vector:
        instruction = self.builder.fcmp_ordered if self.is_float else self.builder.icmp_unsigned
        return self._like(instruction(sign, self.value, self._coerce(other)))

    return emit


class Vector:
    """Lanes of floats, of unsigned integers, or of single bits for true and false. Each operation emits its code."""

    __and__ = _operator("and_")
    __or__ = _operator("or_")
    __xor__ = _operator("xor")
    __lshift__ = _operator("shl")
    __rshift__ = _operator("lshr")
    __add__ = _operator("add", "fadd")
    __sub__ = _operator("sub", "fsub")
    __mul__ = _operator("mul", "fmul")
    __truediv__ = _operator("udiv", "fdiv")
    __gt__ = _comparison(">")
    __lt__ = _comparison("<")
    equals = _comparison("==")
    differs = _comparison("!=")

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = value  #: llvmlite's
        self.n_lanes: int = value.type.count
        self.is_float = not hasattr(value.type.element, "width")

    @classmethod
    def of(cls, builder: Any, scalars: list[Any]) -> Vector:
        """Return a vector with a lane for each of llvmlite's values."""
        from llvmlite import ir

        value = ir.VectorType(scalars[0].type, len(scalars))(None)
        for lane, scalar in enumerate(scalars):
            value = builder.insert_element(value, scalar, ir.IntType(32)(lane))
        return cls(builder, value)

    def __invert__(self) -> Vector:
        return self._like(self.builder.not_(self.value))

    def __neg__(self) -> Vector:
        return self._like(self.builder.fneg(self.value) if self.is_float else self.builder.neg(self.value))

    def any(self) -> Vector:
        """Return one lane, which is true if any of these is."""
        return self.view(self.n_lanes).differs(0)

    def lane(self, index: int) -> Any:
        from llvmlite import ir

        return self.builder.extract_element(self.value, ir.IntType(32)(index))

    def take(self, lanes: Iterable[int]) -> Vector:
        """Return a vector of these lanes, in this order."""
        from llvmlite import ir

        indices = list(lanes)
        chosen = ir.VectorType(ir.IntType(32), len(indices))(indices)
        return self._like(self.builder.shuffle_vector(self.value, self.value, chosen))

    def view(self, bits: int) -> Vector:
        """Return the same memory as integers of another size."""
        from llvmlite import ir

        n_lanes = self.n_lanes * self._lane_bits() // bits
        return self._like(self.builder.bitcast(self.value, ir.VectorType(ir.IntType(bits), n_lanes)))

    def resize(self, bits: int, signed: bool = False) -> Vector:
        """Return each integer with fewer or more bits. Where ``signed``, true becomes all ones."""
        from llvmlite import ir

        extend = self.builder.sext if signed else self.builder.zext
        instruction = self.builder.trunc if bits < self._lane_bits() else extend
        return self._like(instruction(self.value, ir.VectorType(ir.IntType(bits), self.n_lanes)))

    def to_float(self, bits: int) -> Vector:
        """Return the nearest floats of 32 or 64 bits. Integers are taken as signed, which CPUs convert quicker."""
        from llvmlite import ir

        kind = ir.VectorType(ir.FloatType() if bits == 32 else ir.DoubleType(), self.n_lanes)
        if not self.is_float:
            return self._like(self.builder.sitofp(self.value, kind))
        instruction = self.builder.fptrunc if bits < self._lane_bits() else self.builder.fpext
        return self._like(instruction(self.value, kind))

    def replace(self, where: Vector, other: Operand) -> Vector:
        """Return this vector, with ``other`` in the lanes that are true in ``where``."""
        return self._like(self.builder.select(where.value, self._coerce(other), self.value))

    def full(self, number: float) -> Vector:
        """Return a vector of this type with a number in every lane."""
        return self._like(self._coerce(number))

    def _like(self, value: Any) -> Vector:
        return Vector(self.builder, value)

    def _lane_bits(self) -> int:
        element = self.value.type.element
        return {"float": 32, "double": 64}.get(str(element)) or int(element.width)

    def _coerce(self, other: Operand) -> Any:
        if isinstance(other, Vector):
            return other.value
        pattern = other if isinstance(other, list) else [other]
        return self.value.type(pattern * (self.n_lanes // len(pattern)))
