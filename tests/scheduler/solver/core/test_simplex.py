"""The simplex against HiGHS, which gets each programme before it is badly scaled."""

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from scheduler.solver.core.arrays import Memory
from scheduler.solver.core.simplex import Simplex

AMPLE_WORK = 1e7


def highs_optimum(cost, matrix, limit):
    """None if the programme is unbounded."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
        highs.setOptionValue(name, 1e-10)
    rows, none = len(limit), np.zeros(0, np.int32)
    highs.addRows(rows, np.full(rows, -np.inf), limit, 0, none, none, np.zeros(0))
    for each, column in zip(cost, matrix.T, strict=True):
        highs.addCol(-each, 0, np.inf, rows, np.arange(rows, dtype=np.int32), column.copy())
    highs.run()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -highs.getInfo().objective_function_value if optimal else None


def run(cost, matrix, limit, one_by_one=False, work=AMPLE_WORK):
    simplex, columns = Simplex(Memory(), len(limit), work), []
    for row, each in enumerate(limit):
        simplex.set_limit(row, float(each))
    for each, entries in zip(cost, np.transpose(matrix), strict=True):
        columns.append(simplex.add_column(float(each), len(limit)))
        for row, entry in enumerate(entries):
            columns[-1].put(row, float(entry))
        if one_by_one:
            simplex.solve()
    optimal = simplex.solve()
    prices = np.array([simplex.price_of(row) for row in range(len(limit))])
    return optimal, simplex, np.array([column.amount for column in columns]), prices


@st.composite
def degenerate_programmes(draw):
    """Small whole numbers, many of them 0, and repeated rows: ties at every step."""
    rows, columns = draw(st.integers(1, 9)), draw(st.integers(1, 14))
    small = st.integers(-3, 4).map(float)
    matrix = draw(arrays(float, (rows, columns), elements=small, fill=st.nothing()))
    limit = draw(arrays(float, rows, elements=st.sampled_from([0.0, 0.0, 1.0, 2.0])))
    again = draw(st.lists(st.integers(0, rows - 1), max_size=2))
    matrix, limit = np.vstack([matrix, matrix[again]]), np.append(limit, limit[again])
    if draw(st.integers(0, 4)):
        matrix, limit = np.vstack([matrix, np.ones(columns)]), np.append(limit, 1.0)
    return draw(arrays(float, columns, elements=small, fill=st.nothing())), matrix, limit


@given(degenerate_programmes(), st.sampled_from([0, 3, 15]), st.booleans(), st.integers(0, 999))
def test_degenerate_and_badly_scaled_programmes(programme, decades, one_by_one, seed):
    cost, matrix, limit = programme
    rng = np.random.default_rng(seed)
    by_row, by_column = (10 ** rng.uniform(-decades, decades, size) for size in matrix.shape)
    scaled = cost * by_column, matrix * by_column * by_row[:, None], limit * by_row
    optimal, simplex, amounts, prices = run(*scaled, one_by_one)
    expected = highs_optimum(cost, matrix, limit)
    assert simplex.work_left > 0  # it did not cycle
    assert optimal == (expected is not None)
    if optimal:
        assert simplex.value == approx(expected, abs=1e-8)
        assert (matrix @ (amounts * by_column) <= limit + 1e-8).all()
        assert ((prices * by_row) @ matrix >= cost - 1e-8).all()
        assert min(amounts.min(), prices.min()) >= 0


@pytest.mark.parametrize(("decades", "least_proven"), [(1, 200), (4, 200), (12, 140)])
def test_optima_are_proven_and_never_wrong_where_no_scaling_helps(decades, least_proven):
    """Each entry has its own magnitude. Weak duality is the judge where HiGHS cannot be.

    Entries 24 decades apart have more digits than a float, so there some proofs may fail.
    """
    proven = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        users, orders = rng.integers(2, 9), rng.integers(2, 30)
        loads = 10 ** rng.uniform(-decades, decades, (users, orders))
        matrix = np.block([[-loads, np.ones((users, 1))], [np.ones(orders), 0]])
        cost, limit = np.eye(orders + 1)[-1], np.eye(users + 1)[-1]
        optimal, simplex, amounts, prices = run(cost, matrix, limit, one_by_one=seed % 2)
        assert simplex.work_left > 0
        proven += optimal
        if optimal:
            reached = (loads @ amounts[:-1]).min() / amounts[:-1].sum()
            at_most = (prices[:-1] @ loads).max() / prices[:-1].sum()
            assert [reached, at_most] == approx([simplex.value] * 2, rel=1e-7, abs=0), seed
        if decades == 1:
            assert simplex.value == approx(highs_optimum(cost, matrix, limit), rel=1e-8), seed
    assert proven >= least_proven


@pytest.mark.parametrize(
    ("cost", "matrix", "limit", "optimum"),
    [
        # Beale (1955), and Kuhn: the textbook rule goes round in circles on both.
        (
            [0.75, -150, 0.02, -6],
            [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
            [0, 0, 1],
            0.05,
        ),
        ([2, 3, -1, -12], [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]], [0, 0, 2], 2),
    ],
)
def test_the_classic_cycles(cost, matrix, limit, optimum):
    optimal, simplex, _, _ = run(cost, matrix, limit)
    assert optimal
    assert simplex.value == approx(optimum)


def test_out_of_work_it_claims_nothing_and_keeps_a_feasible_point():
    matrix = np.random.default_rng(0).uniform(0.1, 1, (12, 30))
    optimal, simplex, amounts, _ = run(np.ones(30), matrix, np.ones(12), work=1000)
    assert not optimal
    assert 0 < simplex.value < highs_optimum(np.ones(30), matrix, np.ones(12))
    assert (matrix @ amounts <= 1 + 1e-12).all()


@given(degenerate_programmes(), st.sampled_from([0, 15]), st.integers(0, 999))
def test_it_goes_on_from_its_basis_when_costs_and_limits_change(programme, decades, seed):
    cost, matrix, limit = programme
    matrix, limit = np.vstack([matrix, np.ones(len(cost))]), np.append(limit, 3.0)
    rng = np.random.default_rng(seed)
    by_row = 10 ** rng.uniform(-decades, decades, len(limit))
    simplex = Simplex(Memory(), len(limit), AMPLE_WORK)
    columns = [simplex.add_column(0.0, len(limit)) for _ in cost]
    for column, entries in zip(columns, matrix.T * by_row, strict=True):
        for row, entry in enumerate(entries):
            column.put(row, float(entry))
    for _ in range(6):
        for row, each in enumerate(limit * by_row):
            simplex.set_limit(row, float(each))
        for column, each in zip(columns, cost, strict=True):
            column.cost = float(each)
        assert simplex.solve()
        assert simplex.value == approx(highs_optimum(cost, matrix, limit), abs=1e-8)
        cost[rng.integers(len(cost))] = rng.integers(-3, 5)
        limit = np.where(rng.random(len(limit)) < 0.5, limit, rng.integers(0, 4, len(limit)))
