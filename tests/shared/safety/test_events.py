"""The course of single events, against their differential equation."""

import numpy as np
import pytest
from models import diagram_of
from scipy.integrate import solve_ivp
from support import close

from fleetrel.shared.safety.components import ComponentModel
from fleetrel.shared.safety.events import Events, StepDynamics
from fleetrel.shared.safety.schedule import Scenarios
from fleetrel.shared.safety.sweep import measures


@pytest.mark.parametrize("kept", [1, 0.3, 0])
@pytest.mark.parametrize("repair", [0, 0.2])
@pytest.mark.parametrize("worn", [False, True])
def test_forty_steps_of_two_phases(worn, repair, kept):
    rates, weibulls = (
        np.array([[1e-3], [2e-2]]) * (not worn),
        np.array([[2.5], [300.0], [0.5], [20.0]])[:, :worn],
    )
    places, missed = np.zeros(int(worn), dtype=int), np.array([[kept]], dtype=float)
    events = Events(
        np.zeros(1),
        rates,
        np.full((4, 1), -1),
        np.array([repair]),
        places,
        weibulls,
        missed,
        missed[:, :worn] < 0,
    )
    course = StepDynamics(events, np.array([1.5, 0.5]), np.zeros((1, 0)), np.array([True]))

    def slope(hour, q, phase):
        hazard = 0.5 * 2.5 / 300 * ((20 + hour) / 300) ** 1.5 if worn else rates[phase, 0]
        return hazard * (1 - q) - repair * q

    q, ends = np.zeros(1), []
    for step in range(40):
        for phase, span in enumerate(2 * step + np.array([[0, 1.5], [1.5, 2]])):
            q = solve_ivp(slope, span, q, "DOP853", args=(phase,), rtol=1e-13, atol=1e-18).y[:, -1]
        ends.append(q[0])
        q = q * kept
    start = course.start(np.zeros(1, dtype=int))
    assert list(course.during(start, np.arange(40.0)[:, None], np.array([2.0])).ravel()) == close(ends, 1e-10)


@pytest.mark.parametrize("missed", [0.0, 0.4])
def test_sets_of_inputs_give_what_their_own_events_would(missed):
    """A constant, a rate and a Weibull, of which each set changes the shares, the repairs, the shape and the scale."""
    sets = np.random.default_rng(1).uniform(0.3, 2.5, (5, 7))
    swept = np.array([[0, 1, 2], [-1, 3, 4], [-1, -1, 5], [-1, -1, 6]])
    diagram = diagram_of("a and b or b and c or a and c")

    def risks(factors, swept, sets):
        weibulls = np.array([[1.2 * factors[5]], [900 * factors[6]], [0.4 * factors[2]], [0]])
        events = Events(
            np.array([0.01 * factors[0], 0, 0]),
            np.array([[0, 1e-3 * factors[1], 0]]),
            swept,
            np.array([0, 0.02 * factors[3], 0.01 * factors[4]]),
            np.array([2]),
            weibulls,
            np.array([[1, missed, missed], [1, 1, 0]]),
            np.array([[False], [True]]),
        )
        each = np.ones(len(sets), dtype=int)
        scenarios = Scenarios(
            np.outer([1, 25], each), np.zeros((2, 1), int), 60 * each, sets, each.cumsum() - 1
        )
        return measures(ComponentModel(np.array([3.0]), 0, events, diagram, []), scenarios)

    apart = np.hstack([risks(each, np.full((4, 3), -1), np.zeros((1, 0))) for each in sets])
    np.testing.assert_allclose(risks(np.ones(7), swept, sets), apart, rtol=1e-10)
