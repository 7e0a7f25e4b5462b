"""Workbooks for the readers' tests, written by XlsxWriter, and a model to vary."""

import datetime
import zipfile

import numpy as np
import pytest
import xlsxwriter
from scipy import sparse
from xlsxwriter.utility import xl_cell_to_rowcol

from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust_core import Problem

#: No two axes have the same length, so that nothing fits by accident.
PLANT = {
    "c_cost": [58, 7],
    "d_cost": [-130, -100, 0, 1.5],
    "A_matrix": [[0, 1], [0, 0], [-1, 0]],
    "D_matrix": [[1, 1, 1, 0], [0.3, 0.5, 0, 1], [1.5, 1, 0, 0]],
    "mean": [23, 9, 0],
    "stdev_max": [2, 1, 0.5],
}
#: Each name on the sheet `Data`: vectors in columns from row 2, so that a heading can go above.
PLACES = {
    "c_cost": "B2:B3",
    "d_cost": "C2:C5",
    "mean": "D2:D4",
    "stdev_max": "E2:E4",
    "A_matrix": "K2:L4",
    "D_matrix": "O2:R4",
}


class Formula:
    def __init__(self, text, value=0):
        self.text, self.value = text, value


def write_book(path, cells, names, sheet="Data", prepare=None):
    """`cells` maps a first cell to a value, a column or rows. A name `Sheet!name` belongs to that sheet."""
    with xlsxwriter.Workbook(path) as workbook:
        date = workbook.add_format({"num_format": "yyyy-mm-dd"})
        sheets = {sheet: workbook.add_worksheet(sheet)}
        for corner, block in cells.items():
            title, _, corner = corner.rpartition("!")
            if title and title not in sheets:
                sheets[title] = workbook.add_worksheet(title)
            worksheet, (top, left) = sheets[title or sheet], xl_cell_to_rowcol(corner)
            for i, row in enumerate(block if isinstance(block, list) else [block], top):
                for j, value in enumerate(row if isinstance(row, list) else [row], left):
                    if isinstance(value, Formula):
                        worksheet.write_formula(i, j, value.text, None, value.value)
                    elif isinstance(value, str):
                        worksheet.write_string(i, j, value)
                    elif isinstance(value, datetime.datetime):
                        worksheet.write_datetime(i, j, value, date)
                    else:
                        worksheet.write(i, j, value)
        for name, definition in names.items():
            if definition is not None:
                workbook.define_name(name, f"={definition}")
        if prepare:
            prepare(workbook, sheets[sheet])
    return path


def write_plant(folder, cells=(), names=(), sheet="Data", prepare=None):
    prefix = "'" + sheet.replace("'", "''") + "'!"
    all_cells = {PLACES[name].partition(":")[0]: value for name, value in PLANT.items()}
    for corner, value in dict(cells).items():
        # A change is written last, so that it covers what was there.
        all_cells[f"{sheet}!{corner}" if "!" not in corner else corner] = value
    all_names = {name: prefix + place for name, place in PLACES.items()} | dict(names)
    return write_book(folder / "plant.xlsx", all_cells, all_names, sheet, prepare)


def rewrite(path, change):
    """Passes each part of a workbook through `change(name, text)`."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: change(name, archive.read(name).decode()) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def assert_same(problem, expected):
    assert list(problem.inputs) == list(expected.inputs)
    for name, value in expected.inputs.items():
        pair = [v.toarray() if sparse.issparse(v) else v for v in (problem.inputs[name], value)]
        np.testing.assert_array_equal(*pair, err_msg=name, strict=True)


def assert_plant(model, **changes):
    assert_same(model.problem, Problem(**PLANT | changes))


def refusal(path, **options):
    with pytest.raises(UserError) as caught:
        load_model(path, **options)
    return caught.value
