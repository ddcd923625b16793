"""A task gets what its sender built, or the message is refused."""

import contextlib

import numpy as np
import pytest
from damage import mutated
from msgspec import structs

from fleetrel.scheduler import RunError
from fleetrel.scheduler.execution.dispatch import assign
from fleetrel.shared.life.models import FitOptions
from fleetrel.worker.messages.codec import MalformedMessage, decode, encode
from fleetrel.worker.messages.fleet import FleetAnswer, FleetTask, TableRows
from fleetrel.worker.messages.records import SentRecords
from fleetrel.worker.messages.task import Failure
from fleetrel.worker.tasks.compute import compute
from fleetrel.worker.tasks.rates import RatesRequest
from fleetrel.worker.tasks.sweeps import TraceAnswer

RECORDS = SentRecords("lives", np.array([2]), np.array([3.0, 5.0]), failed=np.array([True, False]))
RATES = RatesRequest(np.ones((2, 1)))
TASK = FleetTask(RECORDS, FitOptions(), (encode(RATES),))


def test_damaged_messages():
    random = np.random.default_rng(0)
    columns = {
        "a": np.arange(3.0),
        "b": np.array(["x", None], dtype=object),
        "c": np.zeros((0, 2), dtype=bool),
    }
    message = FleetAnswer({"table": TableRows(np.arange(2), columns)})
    assert repr(decode(encode(message), FleetAnswer)) == repr(message)
    pieces = [b"", b"-1", b"9", b'"', b"O", b"[", b"\xff", b"\x00", b"\xc0", b"\x91", b"\xdd"]
    for _ in range(3000):
        with contextlib.suppress(MalformedMessage):
            assert isinstance(decode(mutated(random, encode(message), pieces), FleetAnswer), FleetAnswer)


def test_a_sound_task_is_answered():
    rates = decode(compute(encode(TASK)), FleetAnswer).tables["rates"]
    assert list(rates.columns["rate"]) == [1 / 8]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"requests": (encode(structs.replace(RATES, unit_hours="many")),)}, "unit_hours"),
        (
            {"requests": (encode(RatesRequest(np.ones((2, 1), dtype=int))),)},
            "Expected an array of floating, got int64",
        ),
        ({"requests": (encode(RatesRequest([1.0, 2.0])),)}, "factors"),
        ({"fit": FitOptions(confidence=None)}, "fit.confidence"),
        ({"prior_information": RECORDS}, "prior_information"),
    ],
)
def test_a_field_of_the_wrong_type_is_named(change, words):
    assert words in decode(compute(encode(structs.replace(TASK, **change))), Failure).error


def test_columns_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="have 3 rows"):
        SentRecords("lives", np.array([3]), np.ones(2))


def test_an_answer_is_no_task_and_fits_no_other_task():
    other = encode(TraceAnswer(np.ones(2)))
    assert "malformed message" in decode(compute(other), Failure).error
    with pytest.raises(RunError, match=r"malformed message.*It holds the pumps"):
        assign(TASK, print, "the pumps").deliver(other)
