"""A distribution of z, point by point: what a plan costs there and how it responds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_core.analysis.response import respond
from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.problem import Problem
from robust_core.model.result import BlockDistribution, Distribution


@dataclass(frozen=True)
class Outcomes:
    """The likeliest points of a distribution over some or all of z, in that order."""

    #: Indices into z, and into y: the later decisions that depend on those quantities.
    quantities: Indices
    decisions: Indices
    probability: Floats
    #: A row for each point. `y` and `later_cost` are NaN where the plan cannot cope.
    z: Floats
    y: Floats
    later_cost: Floats
    #: How many points of the distribution are not listed.
    omitted: int


def joint_outcomes(problem: Problem, x: Sequence[float], distribution: Distribution, most: int) -> Outcomes:
    probability, z = _likeliest(distribution, most)
    y, copes = _responses(problem, x, z)
    cost = np.where(copes, y @ problem.d_cost, np.nan)
    omitted = len(distribution["probability"]) - len(probability)
    return Outcomes(np.arange(z.shape[1]), np.arange(len(problem.d_cost)), probability, z, y, cost, omitted)


def block_outcomes(
    problem: Problem, x: Sequence[float], blocks: Sequence[BlockDistribution], most: int
) -> list[Outcomes]:
    """The blocks do not interact, so one second stage answers for the k-th point of every block."""
    listed = [_likeliest(block, most) for block in blocks]
    count = max(len(probability) for probability, _ in listed)
    points = np.tile(problem.moments.typical, (count, 1))
    for block, (_, z) in zip(blocks, listed, strict=True):
        points[:, block["components"]] = z[np.arange(count) % len(z)]
    responses, copes = _responses(problem, x, points)
    row_groups, y_groups = _groups(problem)
    by_quantity = sparse.csc_array(problem.H_matrix)
    outcomes = []
    for block, (probability, z) in zip(blocks, listed, strict=True):
        quantities = np.array(block["components"], dtype=int)
        decisions = np.flatnonzero(np.isin(y_groups, row_groups[by_quantity[:, quantities].indices]))
        y = responses[: len(z), decisions]
        cost = np.where(copes[: len(z)], y @ problem.d_cost[decisions], np.nan)
        omitted = len(block["probability"]) - len(z)
        outcomes.append(Outcomes(quantities, decisions, probability, z, y, cost, omitted))
    return outcomes


def _likeliest(distribution: Distribution, most: int) -> tuple[Floats, Floats]:
    probability = np.array(distribution["probability"], dtype=float)
    order = np.argsort(-probability, kind="stable")[:most]
    return probability[order], np.array(distribution["z"], dtype=float)[order]


def _responses(problem: Problem, x: Sequence[float], points: Floats) -> tuple[Floats, Flags]:
    """A row of y for each point, and whether the plan copes there."""
    responses = respond(problem, x, points)
    y = [response.y if response else [np.nan] * len(problem.d_cost) for response in responses]
    return np.array(y, dtype=float), np.array([response is not None for response in responses])


def _groups(problem: Problem) -> tuple[Indices, Indices]:
    """A label for each row and each later decision, shared by those that are tied together."""
    ties = sparse.csr_array(problem.D_matrix.multiply(problem.y_min != problem.y_max))
    ties.eliminate_zeros()
    _, labels = connected_components(sparse.block_array([[None, ties], [ties.T, None]]), directed=False)
    return labels[: ties.shape[0]], labels[ties.shape[0] :]
