"""Which of a workbook's defined names make the model."""

from collections import Counter
from collections.abc import Iterable, Sequence

from robust2s.errors import UserError
from robust2s.inputs.marked import MARKS, model_sheets
from robust2s.sheets.book import Book, DefinedName
from robust_core.model.vocabulary import REQUIRED, VOCABULARY

#: By a name in lower case, its usual spelling.
SPELLINGS = {name.lower(): name for name in (*VOCABULARY, *MARKS)}
_MATRICES = ("H_matrix", "B_matrix", "c_z_matrix", "d_z_matrix", "A_z_terms")
#: The inputs that a model written as formulas has no use for.
MATRIX_FORM = (*REQUIRED, *_MATRICES, "h_offset", "D_sense", "b_rhs", "B_sense")

Names = dict[str, DefinedName]


def own_names(book: Book, scope: str | None) -> Names:
    defined = (d for d in book.defined_names() if d.scope == scope)
    return {SPELLINGS[d.name.lower()]: d for d in defined if d.name.lower() in SPELLINGS}


def visible_names(book: Book, sheet: str | None) -> Names:
    """The sheet's own names, then the workbook's, but for those of the form that the sheet does not use."""
    own, shared = own_names(book, sheet), own_names(book, None)
    for form, other in ((MARKS, MATRIX_FORM), (REQUIRED, MARKS)):
        if sheet and own.keys() & set(form):
            shared = {name: defined for name, defined in shared.items() if name not in other}
    return shared | own


def choose_names(book: Book, notes: list[str]) -> tuple[str | None, Names]:
    """The sheet and names of the model that is meant when no sheet is given."""
    shared = own_names(book, None)
    local = {sheet: names for sheet in book.sheet_names() if (names := own_names(book, sheet))}
    if not local:
        return None, shared
    complete = [sheet for sheet in local if _is_model(visible_names(book, sheet))]
    counts = Counter(name for names in (shared, *local.values()) for name in names)
    each_once = max(counts.values()) == 1
    if _is_model(shared) and not (each_once and len(local) == 1 and not any(map(_is_model, local.values()))):
        notes.append(
            f"The workbook's own names were used, not those that belong to {_listed(local)}: "
            "pick a sheet with --sheet to use its names."
        )
        return None, shared
    if not complete and not counts.keys() & set(REQUIRED):
        complete = model_sheets(book)
    if len(complete) > 1:
        raise _several_models(complete)
    if len(local) > 1 and each_once:
        return next(iter(complete), None), {
            n: d for names in (shared, *local.values()) for n, d in names.items()
        }
    candidates = complete or list(local)
    if len(candidates) > 1:
        raise _several_models(candidates)
    if others := [sheet for sheet in local if sheet != candidates[0]]:
        notes.append(
            f"The model of {candidates[0]!r} was read, without the names that belong to {_listed(others)}."
        )
    return candidates[0], visible_names(book, candidates[0])


def _several_models(sheets: Sequence[str]) -> UserError:
    return UserError(
        f"The workbook has a model on each of the sheets {_listed(sheets)}: pick one with --sheet."
    )


def no_model(book: Book, sheet: str | None) -> str:
    solver_sheets = model_sheets(book)
    others = [
        s for s in book.sheet_names() if s != sheet and (s in solver_sheets or _is_model(own_names(book, s)))
    ]
    if others and sheet:
        return f"The sheet {sheet!r} has no model: pick one that has ({_listed(others)})."
    return (
        "The workbook has no model: mark the cells that you decide now (x_cells), those that are uncertain "
        "(z_cells) and the total cost or profit (objective_cell), with Model on the ribbon, or "
        "robust2s open. New model, or robust2s new, makes a template."
    )


def _is_model(names: Names) -> bool:
    return set(REQUIRED) <= names.keys() or bool(names.keys() & set(MARKS))


def _listed(sheets: Iterable[str]) -> str:
    return ", ".join(map(repr, sheets))
