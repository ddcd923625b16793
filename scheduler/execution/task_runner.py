"""Lets the reader run its tasks through the dispatcher."""

from collections.abc import Callable, Iterable
from functools import partial

from ...worker.messages.task import Answer, Task
from ...worker.storage.exchange import Exchange
from .dispatch import Dispatcher, assign
from .exchanges import RunExchange

LEAST_BYTES = 48 * 2**20  # Less is read before a second process could have begun.


class DispatchingRunner:
    def __init__(self, dispatcher: Dispatcher, exchange: RunExchange, batch_size: int | None) -> None:
        self._dispatcher, self._exchange, self.batch_size = dispatcher, exchange, batch_size
        self.least_bytes = 0 if exchange.given else LEAST_BYTES

    @property
    def exchange(self) -> Exchange:
        return self._exchange.open()

    def answers(
        self, tasks: Iterable[tuple[Task[Answer], str]], heard: Callable[[int, Answer], None] | None = None
    ) -> list[Answer]:
        self._exchange.open()
        answers: dict[int, Answer] = {}

        def accept(number: int, answer: Answer) -> None:
            answers[number] = answer
            if heard:
                heard(number, answer)

        self._dispatcher.finish(
            assign(task, partial(accept, number), subject, size=0)
            for number, (task, subject) in enumerate(tasks)
        )
        return [answers[number] for number in sorted(answers)]
