"""Small seeded models that between them use every feature, including the awkward ones."""

import numpy as np

from robust_core import Problem


def random_moments(rng, count):
    mean = rng.integers(-2, 9, count).astype(float)
    below, above = rng.integers(1, 6, (2, count)).astype(float)
    stdev = np.sqrt(below * above) * rng.choice(
        [0.0, 0.3, 0.5, 0.7, 1.0, 2.0], count, p=[0.06, 0.3, 0.3, 0.2, 0.07, 0.07]
    )
    endless = rng.random((2, count)) < rng.choice([0.0, 0.4])
    inputs = {
        "z_min": np.where(endless[0], -np.inf, mean - below),
        "z_max": np.where(endless[1], np.inf, mean + above),
    }
    width = rng.choice([0.0, 0.5, 1.5], count)
    exact, interval = {"mean": mean}, {"mean_min": mean - width, "mean_max": mean + width}
    second = {"second_moment_max": mean**2 + stdev**2}
    forms = [
        exact | {"stdev_max": stdev},
        exact | {"stdev_max": stdev},
        exact | second,
        interval | {"stdev_max": stdev},
        interval | second,
        {"mean_max": mean} | second,
        {"mean_min": mean} | second,
        exact,
        interval,
    ]
    return inputs | forms[rng.integers(len(forms))]


def random_model(seed, most_rows=4, most_z=3, network=False, **changes):
    """Most have a best plan; some are infeasible or unbounded. Small whole numbers make ties common."""
    rng = np.random.default_rng(seed)
    xs, ys, rows, zs = (rng.integers(1, most + 1) for most in (3, most_rows + 1, most_rows, most_z))

    def sparse_integers(shape, density):
        return rng.choice([-2, -1, -1, 1, 1, 1, 2, 3], shape) * (rng.random(shape) < density) * 1.0

    A, D, H = (
        sparse_integers((rows, xs), 0.6),
        sparse_integers((rows, ys), 0.6),
        sparse_integers((rows, zs), 0.5),
    )
    if network:
        each, ys = np.eye(rows), 2 * ys
        D = (
            each[:, rng.integers(rows, size=ys)] * rng.choice([1, 1, 2], ys)
            - each[:, rng.integers(rows, size=ys)]
        )
        H = each[:, rng.integers(rows, size=zs)] * rng.choice([1, 1, -1], zs)
        D, H = (matrix * (-1) ** np.arange(rows)[:, None] for matrix in (D, H))
    senses = rng.choice(["=", "<=", ">="], rows, p=[0.25, 0.4, 0.35])
    d = rng.integers(-3, 7, ys) + rng.choice([0.0, 0.37]) * rng.random(ys)
    y_min = rng.choice([0.0, -np.inf, -2.0, 1.0], ys, p=[0.8, 0.07, 0.08, 0.05])
    y_max = np.where(
        (rng.random(ys) < 0.2) | ((d < 0) & (rng.random(ys) < 0.7)), rng.integers(1, 12, ys), np.inf
    )
    # Most rows can be missed at a price; the rest leave the recourse incomplete.
    covered = rng.random(rows) < rng.choice([0.5, 0.85, 1.0])
    misses = np.c_[np.eye(rows)[:, covered & (senses != "<=")], -np.eye(rows)[:, covered & (senses != ">=")]]
    D, h, extra = np.c_[D, misses], rng.integers(-3, 8, rows) * 1.0, misses.shape[1]
    if rng.random() < 0.15 and not network:
        A, D, H, h, senses = (np.concatenate([part, part[:1]]) for part in (A, D, H, h, senses))
    sign = rng.choice([1.0, -1.0], p=[0.8, 0.2])
    inputs = {
        "c_cost": sign * (rng.integers(-1, 5, xs) + rng.random(xs).round(2)),
        "d_cost": sign * np.r_[d, rng.integers(8, 25, extra)],
        "maximise": sign < 0,
        **{"A_matrix": A, "D_matrix": D, "H_matrix": H, "h_offset": h, "D_sense": senses},
        "y_min": np.r_[y_min, np.zeros(extra)],
        "y_max": np.r_[y_max, np.full(extra, np.inf)],
        "x_min": rng.choice([0.0, -np.inf, -3.0], xs, p=[0.75, 0.1, 0.15]),
        "x_max": rng.choice([np.inf, 6.0, 30.0], xs),
    }
    if rng.random() < 0.4:
        inputs |= {
            "B_matrix": [rng.integers(1, 4, xs)],
            "b_rhs": [rng.integers(4, 25)],
            "B_sense": [rng.choice(["<=", "<=", "=", ">="])],
        }
    return Problem(**(inputs | random_moments(rng, zs) | changes))


def with_more(problem, seed, yields=False, prices=False, dependence=False):
    """With uncertain entries of A and c, a further quantity that sets prices, or limits on dependence."""
    rng, inputs = np.random.default_rng(seed), dict(problem.inputs)
    (rows, xs), ys, zs = problem.A_matrix.shape, len(problem.d_cost), len(problem.z_names)
    if prices:
        added = 1 + seed % 2
        mean, stdev = np.zeros(added), rng.choice([0.3, 0.6, 2.0], added)
        for name, values in {
            **{"mean": mean, "mean_min": mean - 0.2, "mean_max": mean + 0.1},
            **{"stdev_max": stdev, "second_moment_max": stdev**2, "z_min": mean - 1, "z_max": mean + 2},
        }.items():
            if name in inputs:
                inputs[name] = np.r_[inputs[name], values]
        inputs["H_matrix"] = np.c_[problem.H_matrix.toarray(), np.zeros((rows, added))]
        for name, count in (("d_z_matrix", ys), ("c_z_matrix", xs)):
            inputs[name] = np.c_[np.zeros((count, zs)), rng.choice([0, 0, 1, -1, 2], (count, added))]
        # No price makes an endless decision pay.
        inputs["d_z_matrix"] *= ((np.abs(problem.d_cost) > 7) | np.isfinite(problem.y_max - problem.y_min))[
            :, None
        ]
    if yields:
        inputs["A_z_terms"] = [
            [*rng.integers([rows, xs, zs]), rng.choice([-0.2, 0.1, 0.5])] for _ in range(2)
        ]
        if seed % 2 and not prices:
            inputs["c_z_matrix"] = rng.choice([0, 0, 0.2, -0.1], (xs, zs))
    if dependence and seed % 2:
        inputs |= {
            "group_matrix": rng.choice([1, 1, -1, 2], (1, zs)),
            "group_stdev_max": [rng.choice([0.3, 1, 2])],
        }
    elif dependence:
        inputs["correlation"] = rng.choice([0, 0.5, -0.3])
    return Problem(**inputs)


def in_other_units(problem, cost=1.0, z=1.0, x=1.0, y=1.0, rows=1.0):
    """The same model with its costs, and each z, x, y and second-stage row, multiplied by these."""
    given, rows = problem.inputs, np.reshape(rows, (-1, 1))
    factors = dict.fromkeys(("mean", "mean_min", "mean_max", "stdev_max", "z_min", "z_max"), z) | {
        **{"second_moment_max": np.square(z), "c_cost": cost / x, "d_cost": cost / y, "h_offset": rows[:, 0]},
        **{"x_min": x, "x_max": x, "y_min": y, "y_max": y},
    }
    return problem.replace(
        **{name: given[name] * factor for name, factor in factors.items() if name in given},
        A_matrix=rows * problem.A_matrix.toarray() / x,
        D_matrix=rows * problem.D_matrix.toarray() / y,
        H_matrix=rows * problem.H_matrix.toarray() / z,
        B_matrix=problem.B_matrix.toarray() / x if "B_matrix" in given else None,
    )


def with_slack_limits(problem, limit):
    """Every absent bound on x and y is typed as `limit`, and each stage gets a row with that capacity."""
    bounds = {
        name: np.clip(getattr(problem, name), -limit, limit) for name in ("x_min", "x_max", "y_min", "y_max")
    }
    xs, ys, zs = len(problem.c_cost), len(problem.d_cost), len(problem.z_names)
    return problem.replace(
        **bounds,
        A_matrix=np.r_[problem.A_matrix.toarray(), np.ones((1, xs))],
        D_matrix=np.r_[problem.D_matrix.toarray(), np.ones((1, ys))],
        H_matrix=np.r_[problem.H_matrix.toarray(), np.zeros((1, zs))],
        h_offset=np.r_[problem.h_offset, limit],
        D_sense=np.r_[problem.D_sense, ["<="]],
        B_matrix=np.r_[problem.B_matrix.toarray(), np.ones((1, xs))],
        b_rhs=np.r_[problem.b_rhs, limit],
        B_sense=np.r_[problem.B_sense, ["<="]],
    )
