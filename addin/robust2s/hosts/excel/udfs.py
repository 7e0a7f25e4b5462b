"""The cell functions as xlwings calls them. `robust2s.functions` does the work."""

import inspect
from collections.abc import Callable
from typing import Any

import xlwings
from xlwings.conversion import Accessor

from robust2s import functions
from robust2s.hosts.excel.book import ExcelBook, area_at, cell_value, rows_of
from robust2s.sheets.book import CellValue, ErrorValue
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW, overlap

#: Excel refuses a whole array if one of its texts is longer.
_LONGEST_TEXT = 255


class _Cells(Accessor):
    """Reads an argument as rows of cell values. xlwings' own converter would read an error as a blank."""

    @classmethod
    def reader(cls, options: Any) -> Any:
        return super().reader(options).append_stage(cls._read)

    @staticmethod
    def _read(context: Any) -> None:
        if context.range is None:
            context.value = [[cell_value(value) for value in row] for row in rows_of(context.value)]
        else:
            context.value = _contents(context.range)


def _contents(cells: xlwings.Range) -> list[list[CellValue]]:
    sheet, place = cells.sheet, cells.api.Address
    if "," in place:
        return [[ErrorValue("of several areas")]]
    book, area = ExcelBook(sheet.book), area_at(sheet.name, place)
    if area.bottom == LAST_ROW or area.right == LAST_COLUMN:
        used = overlap(area, book.used_area(area.sheet))
        return book.values(used) if used else [[None]]
    return book.values(area)


def _udf(function: Callable[..., Any]) -> Callable[..., Any]:
    for name in inspect.signature(function).parameters.keys() - {"caller"}:
        function = xlwings.arg(name, _Cells)(function)
    return function


def _answer(name: str, caller: Any, *arguments: Any) -> Any:
    if caller is None:
        rows = functions.call(name, arguments)
    else:
        sheet = caller.sheet
        rows = functions.call(name, arguments, ExcelBook(sheet.book, is_in_function=True), sheet.name)
    if len(rows) == len(rows[0]) == 1:
        return rows
    return [[value[:_LONGEST_TEXT] if isinstance(value, str) else value for value in row] for row in rows]


@_udf
def ROBUST2S_SOLVE(caller: Any, method: Any = None, time_limit: Any = None, gap: Any = None) -> Any:
    return _answer("ROBUST2S_SOLVE", caller, method, time_limit, gap)


@_udf
def ROBUST2S_COST(caller: Any, method: Any = None, time_limit: Any = None, gap: Any = None) -> Any:
    return _answer("ROBUST2S_COST", caller, method, time_limit, gap)


@_udf
def ROBUST2S_PLAN(
    caller: Any, decision: Any = None, method: Any = None, time_limit: Any = None, gap: Any = None
) -> Any:
    return _answer("ROBUST2S_PLAN", caller, decision, method, time_limit, gap)


@_udf
def ROBUST2S_WORSTCASE(caller: Any, method: Any = None, time_limit: Any = None, gap: Any = None) -> Any:
    return _answer("ROBUST2S_WORSTCASE", caller, method, time_limit, gap)


@_udf
def ROBUST2S_EVALUATE(caller: Any, plan: Any, time_limit: Any = None, gap: Any = None) -> Any:
    return _answer("ROBUST2S_EVALUATE", caller, plan, time_limit, gap)


@_udf
def ROBUST2S_SWEEP(
    caller: Any, vary: Any, values: Any, method: Any = None, time_limit: Any = None, gap: Any = None
) -> Any:
    return _answer("ROBUST2S_SWEEP", caller, vary, values, method, time_limit, gap)


@_udf
def ROBUST2S_BACKTEST(caller: Any, train: Any = None, time_limit: Any = None, gap: Any = None) -> Any:
    return _answer("ROBUST2S_BACKTEST", caller, train, time_limit, gap)


@_udf
def ROBUST2S_RANGES(part: Any, *inputs: Any) -> Any:
    return _answer("ROBUST2S_RANGES", None, part, *inputs)
