"""A history's lives and spells as an engineer audits them: by population, and then by the name of the id.

They are written as Parquet row groups, which the scheduler only has to put end to end.
"""

import io
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from ....shared.arrays import Array, Columns, Floats, Ints, Segments, runs
from ....shared.life.dated_lives import MILLISECONDS
from ...arrow import Arrow
from ...messages.codec import Message, decode
from ...messages.task import Task
from ...storage.exchange import Exchange
from ..cells.chunk import unpacked
from ..grouping.dated import joined_spells
from ..grouping.event_store import file_of, row_of
from ..grouping.shuffle import PartitionSlice, StoredSpill
from ..grouping.spill import Spill
from .event_totals import count_with_amounts, of_populations
from .samples import OUTCOMES
from .unit_figures import unit_figures

_ROWS_PER_GROUP = 500_000


class Labels(Message, frozen=True):
    """What all listings of one history need. `texts` has, for each column of codes, what each code stands for."""

    texts: dict[str, bytes]
    id_ranks: Ints  # in the order of the names
    observed_from: float


class Template(Message, frozen=True):
    """The form of a table. `rows` is an Arrow stream with all its columns, and a row for each population.

    It gives the values of those columns that are not `listed`, or that the lives do not have.
    """

    rows: bytes
    listed: list[str]


class ListingRequest(Message, frozen=True):
    """Some populations in the order of their names, each a `group` as it fails by a `mode`."""

    group: Ints
    mode: Ints
    templates: dict[str, Template]
    with_figures: bool

    @property
    def groups(self) -> tuple[int, int]:
        """The first group that it needs, and the one after the last."""
        return int(self.group.min()), int(self.group.max()) + 1


class Listed(Message, frozen=True):
    row_groups: dict[str, list[str]]  # of each table: the blobs, each a Parquet file
    figures: Columns  # as by `unit_figures`
    events: int  # with amounts, which count in those


class ListingTask(Task[Listed], frozen=True):
    labels: str  # the blob
    request: ListingRequest
    lives: PartitionSlice
    events: PartitionSlice

    def answer_type(self) -> type[Listed]:
        return Listed


def _times(days: Floats) -> Array:
    return (np.round(days * MILLISECONDS).astype(np.int64) * 1000).view("datetime64[us]")


def _in_order(sizes: Ints, rows: Columns, groups: Ints, id_ranks: Ints) -> tuple[Segments, Columns]:
    """The rows of each of the `groups` in turn, sorted by the names of their ids."""
    of_row = Segments(sizes).segment_ids
    units = runs(of_row, rows["id"])
    by_name = units.take(np.lexsort([id_ranks[rows["id"][units.starts]], of_row[units.starts]]))[1]
    populations, order = Segments(sizes).take(groups)
    order = by_name[order]
    return populations, {name: rows.pop(name)[order] for name in list(rows)}


def _lives(populations: Segments, spells: Columns, modes: Ints) -> tuple[Segments, Columns]:
    lives = dict(spells)
    if "resumes" in spells:
        first, lives = joined_spells(spells)
        populations = populations.keep(first)
    if "upper" in lives:
        lives["age"] = np.where(lives["failed"], lives["upper"], lives["age"])
    if "mode" in lives:
        lives["failed"] = lives["failed"] & (lives["mode"] == populations.spread(modes))
    return populations, lives


def _with_outcomes(spells: Columns) -> Columns:
    numbers = [number for number, name in enumerate(OUTCOMES) if name in spells]
    return spells | {
        "outcome": np.select([spells[name] for name in OUTCOMES if name in spells], numbers, len(OUTCOMES))
    }


def _row_groups(
    template: Template, populations: Segments, rows: Columns, texts: dict[str, Arrow]
) -> Iterator[bytes]:
    from pyarrow import parquet

    form, rows = pa.ipc.open_stream(template.rows).read_all(), rows | {"population": populations.segment_ids}
    for start in range(0, populations.rows, _ROWS_PER_GROUP):
        own = {name: column[start : start + _ROWS_PER_GROUP] for name, column in rows.items()}
        population = own.pop("population")
        own |= {"file": file_of(own["source_row"]), "row": row_of(own["source_row"])}
        own |= {name: _times(own[name]) for name in ("started", "ended") if name in own}
        columns = []
        for field, given in zip(form.schema, form.columns):
            if field.name not in own.keys() & template.listed:
                columns.append(given.take(population))
            elif field.name in texts:
                columns.append(texts[field.name].take(own[field.name]))
            else:
                columns.append(pa.array(own[field.name], from_pandas=True).cast(field.type))
        file = io.BytesIO()
        coded = [field.name for field in form.schema if field.type == pa.string()]
        table = pa.table(columns, schema=form.schema)
        parquet.write_table(table, file, use_dictionary=coded, write_statistics=False, store_schema=False)
        yield file.getvalue()


def listed(
    request: ListingRequest, labels: Labels, lives: Spill, events: Spill, put: Callable[[bytes], str]
) -> Listed:
    """List the populations of a `request`. `put` keeps a row group, and gives a name for it."""
    group = request.group - request.groups[0]
    populations, spells = _in_order(*lives.groups(*request.groups), group, labels.id_ranks)
    tables = {"lives": _lives(populations, spells, request.mode)}
    if "installations" in request.templates:
        tables["installations"] = populations, _with_outcomes(spells)
    texts = {name: unpacked(each) for name, each in labels.texts.items()}
    texts["outcome"] = pa.array([*OUTCOMES.values(), "removal"])
    row_groups = {
        name: list(map(put, _row_groups(request.templates[name], *table, texts)))
        for name, table in tables.items()
    }
    if not request.with_figures:
        return Listed(row_groups, {}, 0)
    totals = of_populations(*events.groups(*request.groups), group, request.mode) if len(events) else {}
    return Listed(
        row_groups, unit_figures(*tables["lives"], totals, labels.observed_from), count_with_amounts(totals)
    )


def list_on_worker(task: ListingTask, exchange: Exchange) -> Listed:
    spills = StoredSpill(exchange, task.lives), StoredSpill(exchange, task.events)
    return listed(task.request, decode(exchange.get(task.labels), Labels), *spills, exchange.put)
