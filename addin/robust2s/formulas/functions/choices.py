"""IF and its kin, which evaluate only the branch that they take, and the tests that they use."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, cast

from robust2s.formulas.functions.registry import function, independent
from robust2s.formulas.grids import Array, Grid, Value, arrays_in, contents, elementwise
from robust2s.formulas.linear import Linear
from robust2s.formulas.operators import compare
from robust2s.formulas.pieces import all_of, any_of, as_test, at_position, first_true, may_fail, negated
from robust2s.formulas.refusals import guarded, halted
from robust2s.formulas.syntax import Literal, Name, Node
from robust2s.formulas.values import (
    NOT_AVAILABLE,
    WRONG_TYPE,
    Comparison,
    Error,
    Halt,
    Nonlinear,
    Opaque,
    Refusal,
    Scalar,
    as_truth,
    as_whole,
    gather,
)

if TYPE_CHECKING:
    from robust2s.formulas.evaluation import Evaluation


def _select(
    evaluation: "Evaluation",
    name: str,
    test: Node,
    branches: Sequence[Node],
    pick: Callable[[Scalar], int],
    mix: Callable[[Scalar, Sequence[Scalar]], Scalar],
) -> Value:
    """The branch whose position `pick` makes of the test's value; `mix` where marked cells decide that."""

    def element(choice: Scalar, *options: Scalar) -> Scalar:
        option = mix(choice, options) if isinstance(choice, Linear | Comparison) else options[pick(choice)]
        return 0.0 if option is None else option

    outcome = evaluation.choice(name, test)
    if isinstance(outcome, Array):
        options = gather(evaluation.as_arrays().operand, branches)
    elif isinstance(outcome, Linear | Comparison):
        options = gather(lambda branch: contents(evaluation.value(branch)), branches)
        if evaluation.as_arrays() is not evaluation and any(isinstance(each, Array) for each in options):
            return Nonlinear(f"has {name} choose a whole range by a marked cell: use {name} for each cell.")
    else:
        try:
            branch = branches[pick(outcome)]
        except Halt as halt:
            undecided = branches if isinstance(halt.value, Opaque) else ()
            return halted(name, halt.value, gather(evaluation.as_arrays().value, undecided))
        return 0.0 if branch == Literal(None) else evaluation.value(branch)
    return elementwise(lambda *values: cast(Scalar, guarded(name, element, values)), [outcome, *options])


@function("IF", "nn", "n")
def _if(evaluation: "Evaluation", test: Node, then: Node, otherwise: Node | None = None) -> Value:
    def mix(outcome: Scalar, options: Sequence[Scalar]) -> Scalar:
        return first_true([(outcome, options[1]), (True, options[0])])

    return _select(evaluation, "IF", test, [otherwise or Literal(False), then], as_truth, mix)


@function("CHOOSE", "nn", repeated="n")
def _choose(evaluation: "Evaluation", index: Node, *branches: Node) -> Value:
    def position(value: Scalar) -> int:
        if not 1 <= as_whole(value) <= len(branches):
            raise Halt(WRONG_TYPE)
        return as_whole(value) - 1

    return _select(evaluation, "CHOOSE", index, branches, position, at_position)


function("IFS", "vv", repeated="vv")(lambda *values: first_true(zip(values[::2], values[1::2], strict=True)))


@function("SWITCH", "vvv", repeated="v")
def _switch(key: Scalar, *values: Scalar) -> Scalar:
    pairs = zip(values[::2], values[1::2], strict=False)
    default = [(True, values[-1])] if len(values) % 2 else []
    return first_true(chain(((compare("=", key, case), value) for case, value in pairs), default))


def _is_error(code: str, value: Scalar) -> bool:
    if isinstance(value, Refusal | Opaque) or (isinstance(value, Linear) and may_fail(value)):
        raise Halt(value)
    return isinstance(value, Error) and value.text.startswith(code)


def _unless_error(code: str, value: Scalar, fallback: Scalar) -> Scalar:
    result = fallback if not isinstance(value, Linear) and _is_error(code, value) else value
    return 0.0 if result is None else result


def _is_kind(kinds: tuple[type, ...], value: Scalar) -> bool:
    return not _is_error("#", value) and isinstance(value, kinds)


function("IFERROR", "vv")(partial(_unless_error, "#"))
function("IFNA", "vv")(partial(_unless_error, "#N/A"))
function("ISERROR", "v")(partial(_is_error, "#"))
function("ISNA", "v")(partial(_is_error, "#N/A"))
function("ISNUMBER", "v")(partial(_is_kind, (float, Linear)))
function("ISTEXT", "v")(partial(_is_kind, (str,)))
function("ISBLANK", "v")(partial(_is_kind, (type(None),)))
function("NOT", "v")(lambda value: negated(as_test(value)))
function("TRUE", "")(lambda: True)
function("FALSE", "")(lambda: False)
function("NA", "")(lambda: NOT_AVAILABLE)


def _tests(values: Sequence[Value]) -> list[bool | Comparison]:
    """Texts and blanks in a range are passed over."""
    tests: list[Scalar] = []
    for value in values:
        if isinstance(value, Grid):
            tests += [e for array in arrays_in(value) for e in array.flat if not isinstance(e, str | None)]
        else:
            tests.append(value)
    if not tests:
        raise Halt(WRONG_TYPE)
    return list(map(as_test, tests))


function("AND", "r", repeated="r")(lambda *values: all_of(_tests(values)))
function("OR", "r", repeated="r")(lambda *values: any_of(_tests(values)))


@function("LET", "nnn", repeated="nn")
def _let(evaluation: "Evaluation", *nodes: Node) -> Value:
    for name, node in zip(nodes[:-1:2], nodes[1::2], strict=True):
        evaluation = _bind(evaluation, name, evaluation.value(node))
    return evaluation.value(nodes[-1])


@function("LAMBDA", "n", repeated="n")
def _lambda(evaluation: "Evaluation", *nodes: Node) -> Value:
    for name in nodes[:-1]:
        evaluation = _bind(evaluation, name, Opaque("LAMBDA"))
    return independent(evaluation, "LAMBDA", [nodes[-1]])


def _bind(evaluation: "Evaluation", name: Node, value: Value) -> "Evaluation":
    if not isinstance(name, Name):
        raise Halt(Refusal("has something else where LET or LAMBDA needs a name: correct it."))
    return replace(evaluation, bound=evaluation.bound | {name.name.lower(): value})
