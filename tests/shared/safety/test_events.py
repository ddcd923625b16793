"""The course of single events, against their differential equation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import close

from fleetrel.shared.safety.events import Events, StepDynamics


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
        np.zeros(1), rates, np.array([-1]), np.array([repair]), places, weibulls, missed, missed[:, :worn] < 0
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
