"""What an analyst types for a question: the values to sweep over, or a plan."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from robust2s.errors import UserError
from robust2s.files.text import read_text
from robust2s.inputs.values import label_key, to_number
from robust_core import Problem
from robust_core.analysis.sweeping import MOST_POINTS


def read_vary(texts: Iterable[str]) -> dict[str, list[float]]:
    """Each text is such as `c_cost[2]=50,55,60` or `spread_scale=0.5:2:0.25`."""
    vary: dict[str, list[float]] = {}
    for text in texts:
        name, _, listed = (part.strip() for part in text.rpartition("="))
        if not (name and (items := _items(listed))):
            raise UserError(f"{text!r} does not say what to vary: write it as spread_scale=0.5,1,2.")
        if name in vary:
            raise UserError(f"{name} is varied twice: list all its values once.")
        vary[name] = [value for item in items for value in _run_of_values(name, item)]
    return vary


def read_plan(words: Sequence[str], problem: Problem) -> Any:
    """Values in order, `label=value` pairs, or a file that holds either or a result as JSON."""
    is_file = len(words) == 1 and os.path.isfile(words[0])  # noqa: PTH113  A long list is no valid path.
    text = read_text(Path(words[0]))[0] if is_file else ("; " if ";" in "".join(words) else ", ").join(words)
    if text.lstrip().startswith(("[", "{")):
        return _json_plan(re.sub(r",\s*,", ",", text))
    if "=" in text:
        return _labelled_plan(text, problem)
    if not is_file and re.search(r"\.(json|csv|txt)$", text, re.IGNORECASE):
        raise UserError(f"The plan's file, {text}, does not exist: check the path.")
    items = [word for item in _items(text) for word in item.split()]
    return [_number(f"Value {i} of the plan", item, text) for i, item in enumerate(items, 1)]


def _items(text: str) -> list[str]:
    """Semicolons between the values leave the comma free to be a decimal mark."""
    return [item.strip() for item in re.split("[;\n]" if ";" in text else "[,\n]", text) if item.strip()]


def _number(subject: str, item: str, whole_text: str = "") -> float:
    try:
        return to_number(item, "," if "," in item and "." not in whole_text + item else ".")
    except ValueError as error:
        raise UserError(f"{subject} {error}.") from None


def _run_of_values(name: str, item: str) -> list[float]:
    values = [_number(f"A value of {name}", part) for part in item.split(":")]
    if len(values) == 1:
        return values
    # In decimals, steps of 0.1 land on 0.3.
    first, last, step = (Decimal(repr(value)) for value in (values if len(values) == 3 else [0.0] * 3))
    if not (step and all(part.is_finite() for part in (first, last, step)) and (last - first) / step >= 0):
        raise UserError(f"{name}={item} is not a run of values: write FROM:TO:STEP, such as 50:70:5.")
    if (count := int((last - first) / step) + 1) > MOST_POINTS:
        raise UserError(f"{name}={item} makes more than {MOST_POINTS:,} points: take a larger step.")
    return [float(first + i * step) for i in range(count)]


def _json_plan(text: str) -> Any:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"The plan is not valid JSON ({error}): write it as [10, 20].") from None
    if isinstance(data, dict) and not isinstance(data := data.get("x"), list):
        raise UserError("The plan's JSON has no list called x: give the output of a solve that found a plan.")
    return data


def _labelled_plan(text: str, problem: Problem) -> list[float]:
    """Decisions that are not named keep their value in `x_current`."""
    names = problem.x_names[: problem.places.own_x]
    keys = [label_key(name) for name in names]
    plan = {} if problem.x_current is None else dict(enumerate(problem.x_current.tolist()))
    # A label may hold commas, so a pair ends at the first separator after its equals sign.
    ends = ";\n" if ";" in text else ",\n"
    *between, rest = re.split(rf"=([^={ends}]*)(?:[{ends}]|$)", text)
    if rest.strip(f"{ends} "):
        raise UserError(f"The plan has {rest.strip()[:40]!r} with no value: write each as LABEL=VALUE.")
    named = set()
    for label, value in zip(between[::2], between[1::2], strict=True):
        label = label.strip(f"{ends} ")
        if keys.count(key := label_key(label)) != 1:
            known = ", ".join(names[:8]) + (", ..." if len(keys) > 8 else "")
            raise UserError(f"The plan's {label!r} is not the label of one decision made now: use {known}.")
        if key in named:
            raise UserError(f"The plan gives {label} twice: keep one value.")
        named.add(key)
        plan[keys.index(key)] = _number(f"The plan's {label}", value)
    if missing := [name for j, name in enumerate(names) if j not in plan]:
        more = f" and {len(missing) - 1:,} more" if missing[1:] else ""
        raise UserError(f"The plan has no value for {missing[0]}{more}: give every decision one.")
    return [plan[j] for j in range(len(keys))]
