"""Has a history's lives listed, some populations at a time: by workers if they have built them, or else here."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrow import values
from ...messages.codec import encode
from ..cells.chunk import packed
from ..grouping.shuffle import slice_of
from .history import History
from .listing import Labels, Listed, ListingRequest, ListingTask, listed


class Lister:
    def __init__(self, history: History) -> None:
        self._history = history
        self._held: dict[str, bytes] = {}  # the row groups that were written in this process

    @cached_property
    def _labels(self) -> Labels:
        history = self._history
        texts = {"id": history.ids, "position": history.position_names, "file": history.files}
        for role, labels in history.scans[0].texts.items():
            texts[role] = [text or None for text in labels.spellings()[0]]
        arrays = {name: pa.array(each, pa.string()) for name, each in texts.items()}
        ranks = values(pc.sort_indices(arrays["id"])).argsort().astype(np.int32)
        return Labels({name: packed(each) for name, each in arrays.items()}, ranks, history.observed_from)

    def _hold(self, data: bytes) -> str:
        self._held[name := str(len(self._held))] = data
        return name

    def answers(self, requests: Iterator[tuple[ListingRequest, str]]) -> list[Listed]:
        """Each request comes with its subject, for errors."""
        history, runner = self._history, self._history.runner
        if runner is None:
            return [
                listed(request, self._labels, history.lives, history.events, self._hold)
                for request, _ in requests
            ]
        labels = runner.exchange.put(encode(self._labels))

        def task(request: ListingRequest) -> ListingTask:
            cuts = (
                slice_of(rows, *request.groups, runner.exchange) for rows in (history.lives, history.events)
            )
            return ListingTask(labels, request, *cuts)

        return runner.answers((task(request), subject) for request, subject in requests)

    def row_group(self, name: str) -> bytes:
        """One of the answers' row groups. It can be asked for only once."""
        runner = self._history.runner
        return runner.exchange.get(name) if runner else self._held.pop(name)
