"""A question that runs on a thread of its own, while the page watches it and may stop it."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from robust2s.errors import UserError
from robust2s.inputs.model import Model
from robust2s.report.failure import Failure

if TYPE_CHECKING:
    from robust2s.actions.progress import Listener, Step
    from robust2s.actions.questions import Answer

_MOST_STEPS = 200


@dataclass
class Job:
    sheet: str
    model: Model
    started: float = field(default_factory=time.monotonic)
    is_running: bool = True
    is_stopped: bool = False
    is_saved: bool = False
    #: Those at which the bounds or the count moved.
    steps: list["Step"] = field(default_factory=list)
    answer: "Answer | None" = None
    #: What the page shows in the end: `report` or `error`.
    outcome: dict[str, Any] = field(default_factory=dict)

    def watch(self, step: "Step") -> bool:
        figures = [(each.lower_bound, each.upper_bound, each.done) for each in (step, *self.steps[-1:])]
        if len(set(figures)) == len(figures):
            self.steps = [*(self.steps[::2] if len(self.steps) >= _MOST_STEPS else self.steps), step]
        return self.is_stopped

    def run(self, question: Callable[["Listener"], "Answer"]) -> None:
        from robust2s.editor.charts import illustrated

        try:
            self.answer = question(self.watch)
            self._add_final_bounds(self.answer.data)
            self.outcome = {"report": illustrated(self.answer.report)}
        except Exception as error:
            self.outcome = {"error": Failure.of(error).message}
        self.is_running = False

    def view(self) -> dict[str, Any]:
        from robust2s.editor.charts import convergence
        from robust2s.report.wording import amount, gap_text

        is_running, steps, seconds = self.is_running, self.steps, time.monotonic() - self.started
        view: dict[str, Any] = {
            "running": is_running,
            "stopping": self.is_stopped,
            "saved": self.is_saved,
            "seconds": seconds,
        }
        if steps:
            last = steps[-1]
            bounds = [
                b if b is None else amount(b, self.model.money) for b in (last.lower_bound, last.upper_bound)
            ]
            gap = None if last.gap is None else gap_text(last.gap)
            view["progress"] = {"bounds": bounds, "gap": gap, "done": last.done, "total": last.total}
            view["chart"] = convergence(steps, seconds if is_running else None, self.model.problem.maximise)
        return view | {"maximise": self.model.problem.maximise} | ({} if is_running else self.outcome)

    def _add_final_bounds(self, data: Any) -> None:
        """A quick solve ends before it has told of them."""
        from robust2s.actions.progress import Step

        if isinstance(data, dict) and "best" not in data and "lower_bound" in data:
            seconds = self.steps[-1].seconds if self.steps else 0.0
            self.watch(Step(seconds, data["lower_bound"], data["upper_bound"], data["gap"]))


class Jobs:
    """The latest of each kind is kept, so that the page finds it again after a reload."""

    def __init__(self) -> None:
        self.latest: dict[str, Job] = {}

    @property
    def is_running(self) -> bool:
        return any(job.is_running for job in self.latest.values())

    def start(self, kind: str, job: Job, question: Callable[["Listener"], "Answer"]) -> None:
        if self.is_running:
            raise UserError("robust2s is still at work: wait, or press Stop.")
        self.latest = self.latest | {kind: job}
        threading.Thread(target=job.run, args=(question,), daemon=True).start()

    def stop(self) -> None:
        for job in self.latest.values():
            job.is_stopped = job.is_running
