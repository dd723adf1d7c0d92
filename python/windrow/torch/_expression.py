"""Element-wise functions of an edge, their derivatives, and their form for the fused kernel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import _core


@dataclass(frozen=True, eq=False)
class Value:
    """Some numbers for each edge."""

    op: str
    columns: int
    operands: tuple[Value, ...] = ()
    setting: Any = None

    @staticmethod
    def row(side: str, matrix: int, columns: int, first: int = 0) -> Value:
        """Columns of the "source" or the "target" in a matrix."""
        return Value(side, columns, setting=(matrix, first))

    @staticmethod
    def weight() -> Value:
        return Value("weight", 1)

    def like(self, other: Value | float) -> Value:
        return other if isinstance(other, Value) else Value("constant", self.columns, (), other)

    def apply(self, op: str, *others: Value | float) -> Value:
        return Value(op, self.columns, (self, *map(self.like, others)))

    def __add__(self, other: Value | float) -> Value:
        return self.apply("add", other)

    def __sub__(self, other: Value | float) -> Value:
        return self.apply("sub", other)

    def __mul__(self, other: Value | float) -> Value:
        return self.apply("mul", other)

    def __truediv__(self, other: Value | float) -> Value:
        return self.apply("div", other)

    def __neg__(self) -> Value:
        return self * -1

    def where(self, positive: Value | float, otherwise: Value | float) -> Value:
        return self.apply("where", positive, otherwise)

    def spread(self, picks: list[int]) -> Value:
        """Column i is column `picks[i]`."""
        same = picks == list(range(self.columns))
        return self if same else Value("spread", len(picks), (self,), picks)

    def fold(self, picks: list[int], columns: int) -> Value:
        """Column i is added to column `picks[i]`."""
        same = picks == list(range(columns))
        return self if same else Value("fold", columns, (self,), picks)


def in_order(results: Sequence[Value]) -> list[Value]:
    """All that they are made of, each after its operands."""
    found: dict[Value, None] = {}

    def visit(value: Value) -> None:
        if value not in found:
            for operand in value.operands:
                visit(operand)
            found[value] = None

    for result in results:
        visit(result)
    return list(found)


def _partials(value: Value, g: Value) -> Sequence[Value | None]:
    """The gradient of each operand, given that of `value`."""
    a, b = value.operands[0], value.operands[-1]
    match value.op:
        case "add":
            return g, g
        case "sub":
            return g, -g
        case "mul":
            return g * b, g * a
        case "div":
            return g / b, -g * value / b
        case "where":
            return None, a.where(g, 0), a.where(0, g)
        case "exp":
            return (g * value,)
        case "sigmoid":
            return (g * (value - value * value),)
        case "tanh":
            return (g - g * value * value,)
        case "spread":
            return (g.fold(value.setting, a.columns),)
    return (g.spread(value.setting),)


def differentiate(results: Sequence[Value], gradients: Sequence[Value]) -> dict[Value, Value]:
    """The gradient of each value that the results depend on."""
    found: dict[Value, Value] = {}

    def add(values: Sequence[Value], parts: Sequence[Value | None]) -> None:
        for value, part in zip(values, parts, strict=True):
            if part is not None:
                found[value] = found[value] + part if value in found else part

    add(results, gradients)
    for value in reversed(in_order(results)):
        if value.operands and value in found:
            add(value.operands, _partials(value, found[value]))
    return found


def assemble(
    results: Sequence[Value], reduction: str, self_loops: bool, transposed: bool
) -> tuple[_core.EdgeProgram, list[int], list[int]]:
    """The program, and the matrices that it reads at its sources and at its targets."""
    program = _core.EdgeProgram(reduction, self_loops)
    sides: dict[bool, list[int]] = {True: [], False: []}
    steps: dict[Value, int] = {}
    for value in in_order(results):
        operands = [steps[operand] for operand in value.operands]
        if value.op in ("source", "target"):
            matrix, first = value.setting
            at_source = (value.op == "source") != transposed
            if matrix not in sides[at_source]:
                sides[at_source].append(matrix)
            load = program.source if at_source else program.target
            steps[value] = load(sides[at_source].index(matrix), first, value.columns)
        elif value.op == "weight":
            steps[value] = program.weight()
        elif value.op == "constant":
            steps[value] = program.constant(value.setting, value.columns)
        elif value.op == "spread":
            steps[value] = program.spread(operands[0], value.setting)
        elif value.op == "fold":
            steps[value] = program.fold(operands[0], value.setting, value.columns)
        else:
            steps[value] = program.apply(value.op, operands)
    program.results = [steps[result] for result in results]
    return program, sides[True], sides[False]
