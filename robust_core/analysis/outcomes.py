"""A distribution of z, point by point: what a plan costs there and how it responds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_core.analysis.response import respond
from robust_core.extensive.programs import later_costs
from robust_core.model.arrays import Floats, Indices
from robust_core.model.problem import Problem
from robust_core.model.result import BlockDistribution, Distribution

_MOST_POINTS = 60


@dataclass(frozen=True)
class Outcomes:
    """The likeliest points of a distribution over some or all of z, in that order."""

    #: Indices into z, and into y: the analyst's own later decisions that depend on those quantities.
    quantities: Indices
    decisions: Indices
    probability: Floats
    #: A row for each point. `y` and `cost` are NaN where the plan cannot cope.
    z: Floats
    y: Floats
    #: The total over all of z; for some of z, the cost of their later decisions alone.
    cost: Floats
    #: How many points of the distribution are not listed.
    omitted: int
    has_responses: bool = True


def listed_outcomes(distribution: Distribution) -> Outcomes:
    """The points alone, which takes no solving."""
    probability, z = _likeliest(distribution)
    omitted, nothing = len(distribution["probability"]) - len(z), np.full(len(z), np.nan)
    return Outcomes(np.arange(z.shape[1]), np.arange(0), probability, z, z[:, :0], nothing, omitted, False)


def joint_outcomes(problem: Problem, x: Sequence[float], distribution: Distribution) -> Outcomes:
    points = listed_outcomes(distribution)
    y, total = _responses(problem, x, points.z)
    decisions = np.arange(len(problem.d_cost))[: problem.places.own_y]
    return replace(points, decisions=decisions, y=y[:, decisions], cost=total, has_responses=True)


def block_outcomes(
    problem: Problem, x: Sequence[float], blocks: Sequence[BlockDistribution]
) -> list[Outcomes]:
    """The blocks do not interact, so one second stage answers for the k-th point of every block."""
    listed = [_likeliest(block) for block in blocks]
    count = max(len(probability) for probability, _ in listed)
    points = np.tile(problem.moments.typical, (count, 1))
    for block, (_, z) in zip(blocks, listed, strict=True):
        points[:, block["components"]] = z[np.arange(count) % len(z)]
    responses, total = _responses(problem, x, points)
    spent = responses * later_costs(problem, points)
    _, row_groups, y_groups = independent_parts(problem)
    by_quantity, priced = sparse.csc_array(problem.H_matrix), sparse.csc_array(problem.d_z_matrix)
    yield_rows, _, yield_quantities, _ = problem.yields
    own = np.arange(len(y_groups))[: problem.places.own_y]
    outcomes = []
    for block, (probability, z) in zip(blocks, listed, strict=True):
        quantities = np.array(block["components"], dtype=int)
        rows = np.r_[by_quantity[:, quantities].indices, yield_rows[np.isin(yield_quantities, quantities)]]
        tied = np.isin(y_groups, np.r_[row_groups[rows], y_groups[priced[:, quantities].indices]])
        decisions = own[tied[own]]
        cost = np.where(np.isnan(total), np.nan, spent[:, tied].sum(axis=1))[: len(z)]
        omitted = len(block["probability"]) - len(z)
        outcomes.append(
            Outcomes(quantities, decisions, probability, z, responses[: len(z), decisions], cost, omitted)
        )
    return outcomes


def _likeliest(distribution: Distribution) -> tuple[Floats, Floats]:
    probability = np.array(distribution["probability"], dtype=float)
    order = np.argsort(-probability, kind="stable")[:_MOST_POINTS]
    return probability[order], np.array(distribution["z"], dtype=float)[order]


def _responses(problem: Problem, x: Sequence[float], points: Floats) -> tuple[Floats, Floats]:
    """A row of y for each point, and the total cost there."""
    responses = respond(problem, x, points)
    y = [response.y if response else [np.nan] * len(problem.d_cost) for response in responses]
    return np.array(y, dtype=float), np.array([each.total if each else np.nan for each in responses])


def independent_parts(problem: Problem) -> tuple[int, Indices, Indices]:
    """How many parts the second stage falls into, and the part of each row and each later decision."""
    ties = sparse.csr_array(problem.D_matrix.multiply(problem.y_min != problem.y_max))
    ties.eliminate_zeros()
    count, labels = connected_components(sparse.block_array([[None, ties], [ties.T, None]]), directed=False)
    return count, labels[: ties.shape[0]], labels[ties.shape[0] :]
