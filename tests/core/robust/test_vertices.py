import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from robust_core.model.clock import Clock
from robust_core.robust.duals.pivoting import walk_generators
from robust_core.robust.duals.vertices import enumerate_generators
from tests.core.reference import minimum


def random_polyhedron(seed):
    """Small whole numbers make most vertices degenerate."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 5), rng.integers(2, 9)
    D, d = rng.integers(-1, 3, (rows, columns)) * 1.0, rng.integers(0, 3, columns) * 1.0
    return D, d, rng.random(rows) < 0.4, rng.random(columns) < 0.1


@pytest.mark.parametrize("seed", range(60))
def test_vertices_are_those_of_all_bases(seed):
    D, d, equality, free = random_polyhedron(seed)
    normals = np.vstack([D.T, -D.T[free], -np.eye(len(D))[~equality]])
    limits = np.r_[d, -d[free], np.zeros(np.count_nonzero(~equality))]
    found = enumerate_generators(D, d, equality, free, 1000)
    if np.linalg.matrix_rank(normals) < len(D):
        assert any(np.allclose(ray, -other) for ray, other in itertools.combinations(found.rays, 2))
        return
    expected = set()
    for basis in map(list, itertools.combinations(range(len(normals)), len(D))):
        if abs(np.linalg.det(normals[basis])) > 1e-9:
            w = np.linalg.solve(normals[basis], limits[basis])
            if np.all(normals @ w <= limits + 1e-9):
                expected.add(tuple(w.round(7)))
    assert sorted(map(tuple, found.vertices.round(7))) == sorted(expected)


@pytest.mark.parametrize("seed", range(30))
def test_vertices_and_rays_give_the_recourse_cost(seed):
    D, d, equality, free = random_polyhedron(seed)
    found = enumerate_generators(D, d, equality, free, 1000)
    for sides in np.random.default_rng(seed).normal(size=(6, len(D))):
        cost = minimum(
            d, D, np.where(equality, "=", ">="), sides, np.where(free, -np.inf, 0), np.full(len(d), np.inf)
        )
        is_met = np.all(found.rays @ sides <= 1e-9)
        assert cost == pytest.approx((found.vertices @ sides).max(initial=-np.inf) if is_met else np.inf)


def test_it_gives_up_past_the_limit():
    cube = np.eye(12), np.ones(12), np.zeros(12, dtype=bool), np.zeros(12, dtype=bool)
    assert enumerate_generators(*cube, 1000) is None
    assert len(enumerate_generators(*cube, 5000).vertices) == 2**12


@pytest.mark.parametrize("seed", range(60))
def test_a_walk_along_the_edges_gives_the_same_costs(seed):
    D, d, equality, free = random_polyhedron(seed)
    listed = enumerate_generators(D, d, equality, free, 1000)
    block = SimpleNamespace(D=sparse.csr_array(D), d=d, h=D[:, 0], equality=equality, free=free)
    walked = walk_generators(block, Clock(600))
    if walked is None or not len(listed.vertices):
        assert len(listed.vertices) <= 1
        return
    for sides in np.random.default_rng(seed).uniform(0, 1, (20, len(d))) @ D.T:
        assert (walked.vertices @ sides).max() == pytest.approx((listed.vertices @ sides).max(), abs=1e-9)
    for sides in np.random.default_rng(seed).normal(size=(20, len(D))):
        assert np.all(walked.rays @ sides <= 1e-9) == np.all(listed.rays @ sides <= 1e-9)
