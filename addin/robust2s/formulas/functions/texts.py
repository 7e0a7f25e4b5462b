"""Functions of texts, as used to build the keys of lookups and criteria."""

from robust2s.formulas.functions.matching import has_wildcard
from robust2s.formulas.functions.registry import function
from robust2s.formulas.operators import join
from robust2s.formulas.values import WRONG_TYPE, Halt, Opaque, Scalar, as_number, as_text, as_whole


def _length(value: Scalar) -> int:
    if as_number(value) < 0:
        raise Halt(WRONG_TYPE)
    return as_whole(value)


@function("MID", "vvv")
def _mid(text: Scalar, start: Scalar, length: Scalar) -> Scalar:
    return as_text(text)[_length(as_number(start) - 1) :][: _length(length)]


@function("FIND", "vv", "v")
def _find(part: Scalar, text: Scalar, start: Scalar = 1.0) -> Scalar:
    return as_text(text).find(as_text(part), _length(as_number(start) - 1)) + 1.0 or WRONG_TYPE


@function("SEARCH", "vv", "v")
def _search(part: Scalar, text: Scalar, start: Scalar = 1.0) -> Scalar:
    if has_wildcard(as_text(part)):
        raise Halt(Opaque("SEARCH with wildcards"))
    return _find(as_text(part).lower(), as_text(text).lower(), start)


function("REPT", "vv")(lambda text, times: join(as_text(text) * min(_length(times), 2**15)))
function("LEFT", "v", "v")(lambda text, length=1.0: as_text(text)[: _length(length)])
function("RIGHT", "v", "v")(lambda text, length=1.0: as_text(text)[::-1][: _length(length)][::-1])
function("LEN", "v")(lambda text: float(len(as_text(text))))
function("UPPER", "v")(lambda text: as_text(text).upper())
function("LOWER", "v")(lambda text: as_text(text).lower())
function("TRIM", "v")(lambda text: " ".join(filter(None, as_text(text).split(" "))))
function("EXACT", "vv")(lambda one, other: as_text(one) == as_text(other))
function("CONCATENATE", "v", repeated="v")(join)
