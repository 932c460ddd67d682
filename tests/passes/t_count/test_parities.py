"""The searches on parities, against the definition of equivalence."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qasm_optimizer.budget import Budget
from qasm_optimizer.passes.t_count import warm_up
from qasm_optimizer.passes.t_count.cubic import cubic_form, parities_of
from qasm_optimizer.passes.t_count.flips import FlipWalk
from qasm_optimizer.passes.t_count.layer_search import LayerSearch
from qasm_optimizer.passes.t_count.squares import cover_by_squares, entry
from qasm_optimizer.passes.t_count.todd import MAX_VARIABLES, shrink_parities
from tests.passes.t_count.cases import signature

parity_sets = st.integers(1, 9).flatmap(lambda size: st.sets(st.integers(1, (1 << size) - 1), min_size=1, max_size=90))


def plenty():
    return Budget(5, counted=True)


def shrunk(parities, seed=0):
    variables = max(parities).bit_length()
    return shrink_parities(sorted(parities), variables, seed=seed, patience=4, greed=99, budget=plenty())[0]


def polynomial_product(rows, columns):
    return [(1 << i, 1 << rows + j, 1 << rows + columns + i + j) for i in range(rows) for j in range(columns)]


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    warm_up()


@given(parity_sets, st.integers(0, 2**62))
def test_shrinking_keeps_the_signature(parities, seed):
    result = shrunk(parities, seed)
    assert signature(result) == signature(parities)
    assert len(set(result) - {0}) == len(result) <= len(parities)


def test_all_parities_of_four_variables_are_a_clifford():
    assert shrunk(range(1, 16)) == []


@pytest.mark.parametrize("count", [2, 3, 18])
def test_separate_cczs_cost_six_each_and_one(count):
    parities = parities_of((1 << 3 * k, 2 << 3 * k, 4 << 3 * k) for k in range(count))
    assert 3 * count <= MAX_VARIABLES
    result = shrunk(parities)
    assert len(result) == 6 * count + 1
    assert signature(result) == signature(parities)


@given(parity_sets)
def test_the_cubic_form_and_its_leftover_make_the_whole(parities):
    table, leftover = cubic_form(sorted(parities))
    terms = [(1 << i, 1 << j, third) for (i, j), third in table.items()]
    assert signature(parities_of(terms) ^ leftover) == signature(parities)


@given(st.lists(st.tuples(*[st.integers(1, 63)] * 3), min_size=1, max_size=12), st.integers(0, 2**62))
@settings(max_examples=40)
def test_flips_keep_the_sum(terms, seed):
    result = FlipWalk(terms, seed).advance(20_000, plenty())
    assert len(result) <= len(terms)
    assert signature(parities_of(result)) == signature(parities_of(terms))


def test_flips_find_karatsuba():
    assert len(FlipWalk(polynomial_product(2, 2), 0).advance(20_000, plenty())) == 3


@pytest.mark.parametrize(("size", "products"), [(2, 3), (3, 6), (4, 9), (5, 13), (6, 17)])
def test_squares_reach_the_best_known_polynomial_products(size, products):
    matrices = [0] * (2 * size - 1)
    for i in range(size):
        for j in range(size):
            matrices[i + j] |= entry(i, j)
    cover = cover_by_squares(matrices, size, seed=0, effort=3, budget=plenty())
    assert len(cover) == products
    terms = [(form, form << size, uses << 2 * size) for form, uses in cover]
    assert signature(parities_of(terms)) == signature(parities_of(polynomial_product(size, size)))


@pytest.mark.parametrize(
    "parities",
    [
        parities_of(polynomial_product(17, 16)) ^ {1, 3, 1 << 40},
        parities_of((1 << 3 * k, 2 << 3 * k, 4 << 3 * k) for k in range(70)),
    ],
    ids=["tiles", "runs"],
)
def test_a_layer_of_too_many_variables_is_searched_in_pieces(parities):
    assert max(parities).bit_length() > MAX_VARIABLES
    search = LayerSearch(sorted(parities), random.Random(0))
    search.attempt(plenty())
    assert len(search.best) < 0.9 * len(parities)
    assert signature(search.best) == signature(parities)
