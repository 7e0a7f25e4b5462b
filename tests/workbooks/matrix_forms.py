"""The examples' stories as matrices: an independent statement of what their formulas say."""

import itertools

import numpy as np

from robust_core import Problem
from workbooks.retail import weekly_demand


def seasonal_buy():
    garments = ["Parka", "Wool coat", "Rain jacket", "Fleece", "Ski trousers"]
    cost, count = [95, 120, 42, 24, 66], len(garments)
    return Problem(
        maximise=True,
        x_names=garments,
        y_names=[f"{name} sold" for name in garments],
        z_names=[f"{name} demand" for name in garments],
        row_names=[f"{name} {limit}" for limit in ("stock", "demand") for name in garments],
        c_cost=[-price for price in cost],
        d_cost=[210, 230, 95, 59, 130],
        B_matrix=[cost],
        B_sense=["<="],
        b_rhs=[250_000],
        A_matrix=np.vstack([-np.eye(count), np.zeros((count, count))]),
        D_matrix=np.vstack([np.eye(count), np.eye(count)]),
        D_sense=["<="] * (2 * count),
        H_matrix=np.vstack([np.zeros((count, count)), np.eye(count)]),
        mean=[900, 500, 1200, 2000, 450],
        stdev_max=[270, 250, 240, 400, 290],
        z_min=[0] * count,
        x_current=[700, 600, 800, 1200, 500],
    )


def stores():
    towns = ["Harbour", "Old Town", "Airport"]
    haulage = [[0, 2, 5], [2, 0, 4], [5, 4, 0]]
    routes = list(itertools.permutations(range(len(towns)), 2))
    flows = [[(to == town) - (start == town) for start, to in routes] for town in range(len(towns))]
    return Problem(
        x_names=[f"Stock at {town}" for town in towns],
        y_names=[f"{towns[start]} to {towns[to]}" for start, to in routes] + [f"Short at {t}" for t in towns],
        z_names=[f"{town} demand" for town in towns],
        row_names=towns,
        c_cost=[10, 11, 12],
        d_cost=[haulage[start][to] for start, to in routes] + [45, 45, 60],
        A_matrix=np.eye(len(towns)),
        D_matrix=np.hstack([flows, np.eye(len(towns))]),
        D_sense=[">="] * len(towns),
        z_min=[0, 0, 0],
        z_max=[300, 200, 150],
        z_history=weekly_demand(),
    )


def assemble_to_order():
    parts = ["Frames", "Gear sets", "Motors", "Batteries"]
    bicycles = ["City bikes", "E-bikes", "Cargo bikes"]
    recipe = [[1, 1, 1], [1, 1, 2], [0, 1, 1], [0, 1, 2]]
    return Problem(
        maximise=True,
        x_names=parts,
        y_names=[f"{name} built" for name in bicycles],
        z_names=[f"{name} ordered" for name in bicycles],
        row_names=[f"{name} used" for name in parts] + [f"{name} wanted" for name in bicycles],
        c_cost=[-110, -45, -190, -160],
        d_cost=[420, 1150, 1700],
        A_matrix=np.vstack([-np.eye(len(parts)), np.zeros((len(bicycles), len(parts)))]),
        D_matrix=np.vstack([recipe, np.eye(len(bicycles))]),
        D_sense=["<="] * (len(parts) + len(bicycles)),
        H_matrix=np.vstack([np.zeros((len(parts), len(bicycles))), np.eye(len(bicycles))]),
        mean=[300, 180, 60],
        stdev_max=[75, 70, 30],
        z_min=[0, 0, 0],
        z_max=[700, 500, 200],
    )


def clinic():
    visits = ["Check-up", "Vaccination", "Follow-up", "New patient", "Minor surgery"]
    count = len(visits)
    return Problem(
        x_names=[f"{visit} slot" for visit in visits],
        y_names=[f"{visit} waits" for visit in visits[1:]] + ["Overtime"],
        z_names=[f"{visit} minutes" for visit in visits],
        row_names=[f"After {visit.lower()}" for visit in visits],
        c_cost=[0] * count,
        d_cost=[1] * (count - 1) + [2],
        B_matrix=[[1] * count],
        B_sense=["<="],
        b_rhs=[165],
        A_matrix=np.eye(count),
        D_matrix=np.eye(count) - np.eye(count, k=-1),
        D_sense=[">="] * count,
        mean=[20, 10, 20, 40, 45],
        stdev_max=[5, 3, 8, 15, 20],
        z_min=[0] * count,
        x_current=[33] * count,
    )
