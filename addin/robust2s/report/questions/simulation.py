"""A plan's outcomes on random draws."""

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Report, Section, Table, Text, figures
from robust2s.report.questions.frame import question_report
from robust2s.report.results.decision import decision_formats
from robust2s.report.results.outcomes import outcomes
from robust_core.analysis.simulation import Simulation


def simulation_report(model: Model, kind: str, found: Simulation) -> Report:
    sections = list(outcomes(model, {kind: found}, is_main=True))
    if remarks := [Text(remark, "warning") for remark in simulation_remarks(found)]:
        sections.append(Section("", remarks, "summary"))
    if found.x:
        x = wording.denoised_plan(model.problem, found.x)
        listed = zip(model.problem.x_names, x, decision_formats(model, x), strict=False)
        rows = [figures(name, [amount], code) for name, amount, code in listed]
        sections.append(Section("The plan", [Table(["Decision", "Amount"], rows)], "summary"))
    return question_report(model, "Simulation", sections)


def simulation_remarks(found: Simulation) -> list[str]:
    """Why there is no plan or there are fewer draws, or that the plan is not proven best."""
    result, remarks = found.result, []
    if result and result.status in ("infeasible", "unbounded"):
        remarks.append(result.message)
    elif result and result.status != "optimal":
        plan = (
            "There is no plan to simulate"
            if found.x is None
            else "The plan is the best found, not proven best"
        )
        remarks.append(f"{plan}. {wording.why_stopped(result)}")
    if found.stop_reason:
        remarks.append(
            f"Only {found.draws:,} draws were costed {wording.cut_short(found.stop_reason == 'cancelled')}."
        )
    return remarks
