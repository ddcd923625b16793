"""The order in which tasks are made and answered."""

from support import InProcess

from fleetrel.scheduler.execution.dispatch import Assignment, Dispatcher, Round
from fleetrel.worker.progress import Reporter


class Roomy(InProcess):
    def capacity(self):
        return 100


def test_all_answers_are_in_before_a_barrier_is_passed():
    answers, seen = [], []

    def assignments():
        for number in range(6):
            yield Assignment(bytes([number]), answers.append, "a test", 1)
            if number == 2:
                yield None
            seen.append(len(answers))

    Dispatcher(Roomy(), None, Reporter()).run(Round("Tasks", None, assignments()))
    assert seen == [0, 0, 3, 3, 3, 3] and len(answers) == 6
