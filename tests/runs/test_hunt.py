"""The generator of wide networks: its truths, and a short hunt for wrong answers."""

import random

import numpy as np
import pytest

import netrel
from scripts.hunting import pieces
from scripts.hunting.drawing import Drawer
from scripts.hunting.judging import is_wrong, judge
from scripts.hunting.problems import QUESTIONS, generate, traits_of
from tests.enumeration import States
from tests.runs.test_hard_cases import built

FAT, SMALL = pieces.FatLink(2, 1, 40), pieces.Clique(1, 2, 3)
ONE = pieces.FatLink(1, 2, 100)
PIECES = {
    "series": pieces.Series([FAT, SMALL, ONE], [3, 0]),
    "parallel": pieces.Parallel([FAT, pieces.Series([ONE, FAT], [3]), SMALL]),
    "clique": pieces.Clique(3, 1, 3),
    "stages": pieces.Stages([2, 3], 0, [3, 1]),
    "bridge": pieces.Bridge([FAT, ONE, SMALL, ONE, FAT], [3, 0]),
    "joint": pieces.Joint([SMALL], [FAT, ONE]),
    "strands": pieces.Tied(pieces.Parallel(pieces.paths(3, 3, 1)), 2, 4),
}
MORE_THAN_VALUES = {"sensitivities", "frequency"}
Q = [0, 0.3, 0.2, 0.1, 1 - 1e-9]


@pytest.mark.parametrize("name", PIECES)
def test_the_laws_of_the_pieces_agree_with_enumeration(name):
    piece = PIECES[name]
    states = States(built(piece, Q))
    hops = states.hops(["0"])["1"]
    assert piece.law(Q, pieces.REACH)[0] == pytest.approx(states.mean(np.isinf(hops)))
    for value, chance in piece.law(Q, pieces.HOPS).items() if name != "joint" else ():
        assert chance == pytest.approx(states.mean(hops == value))


def test_the_law_of_a_flow_agrees_with_enumeration():
    piece = pieces.Bridge([FAT, ONE, FAT, pieces.Series([ONE, FAT], [3]), ONE], [3, 0])
    states = States(built(piece, Q))
    flows = 1000 - states.shortfall(["0"], {"1": 1000})
    for value, chance in piece.law(Q, pieces.FLOW).items():
        assert chance == pytest.approx(states.mean(flows == value))


def test_a_drawn_piece_fails_about_as_often_as_asked():
    for seed in range(20):
        draw = Drawer(random.Random(seed), nodes_fail=True)
        piece = draw.piece(1e-12, 8)
        assert 0 < piece.law(draw.q, pieces.REACH)[0] < 1e-6


@pytest.mark.parametrize("question", QUESTIONS)
def test_no_generated_answer_is_wrong_and_unwarned(question):
    """It takes the first seed that asks the question, and for nothing but its value."""
    drawn = ((seed, traits_of(random.Random(seed))) for seed in range(1000))
    seed = next(x for x, own in drawn if own[0] == question and not {*own} & MORE_THAN_VALUES)
    assert not judge(generate(seed)).wrong


def test_a_stage_that_a_short_list_lacks_is_found():
    """Its order of nodes leads the search past one of five stages of switches, which is 6%."""
    verdict = judge(generate(20294), 60)
    assert not verdict.warnings
    assert abs(verdict.ratio - 1) <= 4 * verdict.rel_error


@pytest.mark.parametrize("seed", [30881, 41005, 48321])
def test_the_far_ends_of_dense_sites_are_found_among_many_terminals(seed):
    """Cuts that no growth reaches from the first ones found hold 28%, 19% and 2% of these."""
    verdict = judge(generate(seed), 60)
    assert not verdict.warnings
    assert not verdict.wrong


@pytest.mark.parametrize("seed", [30358, 30521, 30902])
def test_a_largest_component_that_many_overlapping_cuts_break_is_right_or_warned(seed):
    """The known unions of cuts hold 93%, 97% and 90% of these losses."""
    case = generate(seed)
    asked = {"method": "cuts", "samples": 100_000, "seed": 1, "store": False}
    result = netrel.estimate(case.network, case.measure, **asked)
    is_warned = "unconfirmed" in [warning.code for warning in result.warnings]
    assert is_warned or result.loss == pytest.approx(case.loss, rel=0.01, abs=0)


def test_a_row_behind_a_subnetwork_that_no_draw_has_broken_is_not_called_exact():
    case = generate(30188)
    result = netrel.estimate(case.network, case.measure, samples=50, seed=30188, store=False)
    rows = result.series["load_unreliability"]
    for at, key in enumerate(rows.keys):
        truth = case.entries["load_unreliability", frozenset([key])]
        assert rows.warnings[at] or not is_wrong(rows.values[at], rows.std_errors[at], truth)


def test_sensitivities_allow_for_what_only_the_contracted_network_holds():
    """The list of cuts lacks some of the loss, though less than a short pilot of it can show."""
    verdict = judge(generate(70304), 60)
    assert not verdict.warnings
    assert not verdict.wrong


def test_the_judge_can_fail():
    assert is_wrong(1.02, 0.003, 1.0)
    assert not is_wrong(1.02, 0.005, 1.0)
    case = generate(next(x for x in range(999) if traits_of(random.Random(x)) == ("pairs",)))
    assert "loss" in judge(type(case)(**vars(case) | {"loss": 1.1 * case.loss})).wrong
