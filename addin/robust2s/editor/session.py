"""What the page can ask for. The model lives in the workbook alone, so there is little here to remember."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast

from robust2s.actions.marking import proposals, roles, settings, tables, totals
from robust2s.actions.marking.subject import Subject
from robust2s.actions.reading import Origin
from robust2s.editor import grid, views
from robust2s.editor.jobs import Job, Jobs
from robust2s.editor.requests import Request, number
from robust2s.editor.workbook import Workbook
from robust2s.errors import UserError
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked import MARKS, model_sheets
from robust2s.inputs.model import Model
from robust2s.inputs.ranges.names import choose_names, own_names
from robust2s.sheets.book import Book, saved
from robust2s.sheets.edits import Edits
from robust2s.sheets.live import Constant
from robust2s.sheets.placement import MARKER
from robust2s.sheets.references import find_name, find_sheet, resolve
from robust_core.model.vocabulary import METHODS, REQUIRED, VOCABULARY

_KINDS = ("solve", "what_if", "backtest")
_COLUMNS = (*(name for table in tables.TABLES.values() for name in table.columns), *views.RARE)


class Session:
    """A request `NAME` is carried out by `_on_NAME`, on the workbook's thread unless it is about a job."""

    def __init__(self, workbook: Workbook, sheet: str | None, hand_over: Callable[..., Any]) -> None:
        self.jobs, self.is_over = Jobs(), False
        self._workbook, self._hand_over = workbook, hand_over
        self._book = workbook.book()
        self._sheet = find_sheet(self._book, sheet) if sheet else _likeliest_sheet(self._book)
        self._forget()

    def answer(self, name: str, body: bytes) -> Any:
        request = Request(body)
        if name == "stop":
            self.jobs.stop()
        if name in ("stop", "jobs"):
            return {kind: job.view() for kind, job in self.jobs.latest.items()}
        if not (handler := getattr(self, f"_on_{name}", None)):
            raise UserError("The page asked for something that robust2s does not know: reload it.")
        return self._hand_over(partial(handler, request))

    def glance(self) -> dict[str, Any]:
        try:
            stamp, selection = self._workbook.glance()
        except Exception:
            self.is_over = True
            return {"closed": True}
        return {"stamp": stamp, "selection": selection}

    def _on_glance(self, _: Request) -> Any:
        return self.glance()

    def _on_close(self, _: Request) -> None:
        self.is_over = True

    def _on_state(self, request: Request) -> Any:
        """Reads the workbook afresh. The requests that only look go by this reading."""
        stamp = self.glance().get("stamp")
        self._reread()
        titles = self._book.sheet_names()
        viewed = wanted if (wanted := request.get("viewed", str, "")) in titles else self._sheet
        if viewed != self._sheet and self._takes_over(viewed):
            self._sheet = viewed
            self._forget()
        used = self._book.used_area(viewed)
        sheet = {"viewed": viewed, "rows": used.bottom if used else 0, "columns": used.right if used else 0}
        return {
            "file": self._workbook.name,
            "stamp": stamp,
            "sheets": titles,
            **sheet,
            **views.stated(self._subject),
        }

    def _on_cells(self, request: Request) -> Any:
        walker = self._walker if request.get("calculate", bool, False) else None
        return [grid.tile(self._book, area, walker) for area in request.areas(self._book)[:16]]

    def _on_check(self, _: Request) -> Any:
        stale = [kind for kind, job in self.jobs.latest.items() if not self._is_current(job)]
        return views.checked(self._subject, self._read()) | {"stale": stale}

    def _on_proposals(self, _: Request) -> Any:
        return views.proposed(self._subject)

    def _on_select(self, request: Request) -> Any:
        self._workbook.select(request.areas(self._book))
        return self.glance()

    def _on_mark(self, request: Request) -> Any:
        subject, role = self._reread(), request.choice("role", (*MARKS, None))
        if subject.is_matrices:
            raise UserError("This model is written as matrices, so its cells are not marked.")
        maximise = request.choice("maximise", (True, False, None))
        areas = request.areas(self._book)
        return self._change(roles.mark(subject, {role: areas} if areas or maximise is None else {}, maximise))

    def _on_accept(self, request: Request) -> Any:
        return self._change(proposals.accept(self._reread(), request.each("roles", str)))

    def _on_enter(self, request: Request) -> Any:
        """Into one row, which the page also gives by its label, or else into all."""
        subject, name = self._reread(), request.choice("name", _COLUMNS)
        rows = subject.rows(VOCABULARY[name].axes[0])
        indices = range(len(rows)) if request.raw("row") is None else [request.get("row", int)]
        if request.raw("row") is not None and [r.label for r in rows[indices[0] :][:1]] != [
            request.raw("label")
        ]:
            raise UserError("The marks have changed since this was shown: look again, and type it once more.")
        is_relative = name == "stdev_max" and str(request.raw("value")).strip().endswith("%")
        means = self._means() if is_relative else [None] * len(rows)
        values = {i: _value(name, request.raw("value"), means[i]) for i in indices}
        return self._change(tables.set_entries(subject, name, values))

    def _on_set(self, request: Request) -> Any:
        given = request.get("values", dict)
        if not given.keys() <= settings.SETTINGS.keys():
            raise UserError("The page sent a setting that robust2s does not know: reload it.")
        values = {name: _value(name, value) for name, value in given.items()}
        return self._change(settings.set_values(self._reread(), values))

    def _on_range(self, request: Request) -> Any:
        subject, name = self._reread(), request.choice("name", settings.RANGES)
        return self._change(settings.set_range(subject, name, request.areas(self._book)))

    def _on_add_total(self, request: Request) -> Any:
        subject, members, text = self._reread(), request.each("members", int), request.get("limit", str)
        means = self._means() if text.strip().endswith("%") else []
        limit = number(text, sum(mean for i, mean in enumerate(means) if i in members))
        if limit is None or limit < 0:
            raise UserError("Say how much the total varies: type a standard deviation, such as 40 or 8%.")
        return self._change(totals.add(subject, request.get("label", str, "").strip()[:200], members, limit))

    def _on_remove_total(self, request: Request) -> Any:
        return self._change(totals.remove(self._reread(), request.get("index", int)))

    def _on_start(self, request: Request) -> Any:
        from robust2s.actions import questions
        from robust2s.actions.typed import read_vary

        self._workbook.calculate()
        self._reread()
        if isinstance(model := self._read(), Exception):
            raise model
        limits: dict[str, Any] = {key: number(request.get(key, str, "")) for key in ("gap", "time_limit")}
        method = request.choice("method", (*METHODS, None)) or METHODS[0]
        options = questions.Options(method, **{key: v for key, v in limits.items() if v is not None})
        origin = Origin(cast(Book, _Borrowed(self._book, self._hand_over)), self._sheet)
        kind = request.choice("kind", _KINDS)
        question: Callable[..., Any] = partial(questions.solve, model, options, origin=origin)
        if kind == "what_if":
            question = partial(
                questions.sweep, model, read_vary(request.each("vary", str)), options, origin=origin
            )
        elif kind == "backtest":
            question = partial(questions.backtest, model, number(request.get("train", str)) or 0.7, options)
        self.jobs.start(kind, Job(self._sheet, model), question)

    def _on_save(self, request: Request) -> Any:
        job = self.jobs.latest.get(request.choice("kind", _KINDS))
        self._reread()
        if job is None or job.answer is None or not self._is_current(job):
            raise UserError("The model has changed since this was worked out: solve again, and then save.")
        current = [each for each in self.jobs.latest.values() if self._is_current(each)]
        remarks = self._workbook.deliver(job.sheet, job.model, job.answer)
        job.is_saved = True
        if job.model.problem.x_current is not None:
            # Those may be the very cells that have now taken the plan, which outdates no answer.
            self._reread()
            if isinstance(now := self._read(), Model) and _is_same(now, job.model, x_current=None):
                for each in current:
                    each.model = now
        return {"remarks": remarks}

    def _change(self, edits: Edits) -> Any:
        if edits.names or edits.dropped or edits.cells or edits.sheets:
            self._workbook.change(self._sheet, edits)
        return {"remarks": edits.remarks}

    def _reread(self) -> Subject:
        if (book := self._workbook.book()) is not self._book:
            self._book = book
            self._sheet = self._sheet if self._sheet in book.sheet_names() else _likeliest_sheet(book)
            self._forget()
        return self._subject

    def _forget(self) -> None:
        self._subject, self._walker = Subject(self._book, self._sheet), Walker(self._book)
        self._model: Model | Exception | None = None

    def _read(self) -> Model | Exception:
        if self._model is None:
            try:
                self._model = Origin(self._book, self._sheet).read()
            except Exception as error:
                self._model = error
        return self._model

    def _is_current(self, job: Job) -> bool:
        return isinstance(now := self._read(), Model) and _is_same(now, job.model)

    def _means(self) -> list[Any]:
        if isinstance(model := self._read(), Model):
            return model.problem.moments.typical.tolist()[: len(self._subject.rows("z"))]
        means = [entry.value for entry in tables.column(self._subject, "mean") or ()]
        if not means or not all(isinstance(mean, float) for mean in means):
            raise UserError("A percentage is one of the mean: fill in the means first, or type an amount.")
        return means

    def _takes_over(self, viewed: str) -> bool:
        """Whether looking at a sheet means its model: if it has one, or if there is none so far."""
        if find_name(self._book, MARKER, viewed):
            return False
        has_own = own_names(self._book, viewed).keys() & {*MARKS, *REQUIRED} or viewed in model_sheets(
            self._book
        )
        return bool(has_own) or not (self._subject.is_matrices or any(self._subject.marks.values()))


class _Borrowed:
    """A book for another thread than its own."""

    def __init__(self, book: Book, hand_over: Callable[..., Any]) -> None:
        self._book, self._hand_over, self.saved = book, hand_over, saved(book)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *arguments: self._hand_over(partial(getattr(self._book, name), *arguments))


def _is_same(one: Model, other: Model, **changes: Any) -> bool:
    problems = (model.problem.replace(**changes) if changes else model.problem for model in (one, other))
    return one.cells == other.cells and len({problem.fingerprint() for problem in problems}) == 1


def _value(name: str, given: object, mean: float | None = None) -> Constant:
    if VOCABULARY[name].kind in ("flag", "flags"):
        return None if given is None else given is True
    if given is None or (name == "correlation" and given == "history"):
        return given
    return number(given, mean)


def _likeliest_sheet(book: Book) -> str:
    with suppress(UserError):
        if sheet := choose_names(book, [])[0]:
            return sheet
    for name in (*MARKS, *REQUIRED):
        with suppress(UserError):
            return resolve(book, name, None)[0].sheet
    with_names = [
        title for title in book.sheet_names() if own_names(book, title).keys() & {*MARKS, *REQUIRED}
    ]
    return [*with_names, *model_sheets(book), *book.sheet_names()][0]
