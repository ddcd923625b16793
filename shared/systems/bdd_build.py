"""Builds the decision diagram of a network.

OxiDD builds each module's, and they are copied into one table of arrays.
"""

import contextlib
import itertools
import operator
import time
from collections.abc import Callable, Iterable

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from .bdd import NO, YES, Diagram
from .boolean_expression import RuleError
from .modules import Module, modules_of
from .network import AND, FIRST_EVENT, NOT, OR, TRUE, VOTE, XOR, Network
from .variable_order import orders

# All orders get a small number of nodes to work with before any gets more. The last is about 1 GiB.
BUDGETS = (2**12, 2**16, 2**20, 24 * 2**20)
MOST_NODES = 4_000_000  # of the finished diagram
# A diagram that only serves to count entries is given up much sooner.
SPARING_BUDGET, SPARING_NODES = 2**21, 300_000
MOST_SECONDS = 100
_BYTES_A_NODE, _BYTES_FOR_THREADS = 48, 2**27
# The library forgets results that do not fit its cache. With far fewer places than nodes, it works them out again and
# again, and one operation can take exponential time.
_MOST_CACHED = 2**22
_NARROW = 16  # inputs of a gate
_JOINTS: dict[int, Callable[[BDDFunction, BDDFunction], BDDFunction]] = {
    AND: operator.and_,
    OR: operator.or_,
    XOR: operator.xor,
}


class TooLarge(RuleError):
    """The diagram would outgrow its limits."""


def past_time() -> TooLarge:
    return TooLarge(f"its decision diagram is past the limit of {MOST_SECONDS} seconds to build")


def _past_memory() -> TooLarge:
    return TooLarge(
        "its decision diagram is past the limit of 1 GiB in every order of the events that was tried"
    )


class _Attempt:
    """One module's diagram in one order. If the module holds with all events absent, `root` is `opposed` to it."""

    def __init__(self, manager: BDDManager, order: list[int], deadline: float) -> None:
        self.manager, self.order, self._deadline = manager, order, deadline
        manager.add_vars(max(len(order) - manager.num_vars(), 0))
        # Nothing is let go, so whether a budget suffices does not hang on when the library collects garbage.
        self._held: list[BDDFunction] = []
        self.root, self.opposed = manager.false(), False

    def _hold(self, function: BDDFunction) -> BDDFunction:
        if time.monotonic() > self._deadline:
            raise past_time()
        self._held.append(function)
        return function

    def build(self, module: Module, opposed: set[int]) -> None:
        """Build the diagram. `opposed` are the inner modules whose variables stand for their negation."""
        manager = self.manager
        made = {
            node: self._hold(manager.not_var(index) if node in opposed else manager.var(index))
            for index, node in enumerate(self.order)
        }
        first = {node: index for index, node in enumerate(self.order)}
        for node, gate in module.gates.items():
            inputs = sorted(gate.inputs, key=first.__getitem__, reverse=True)
            first[node], parts = first[inputs[-1]], [made[each] for each in inputs]
            if gate.kind == NOT:
                made[node] = self._hold(~parts[0])
            elif gate.kind == VOTE:
                made[node] = self._vote(gate.least, parts)
            else:
                made[node] = self._joined(_JOINTS[gate.kind], parts)
        self.opposed = made[module.top].eval((index, False) for index in range(manager.num_vars()))
        self.root = self._hold(~made[module.top]) if self.opposed else made[module.top]

    def _joined(
        self, operator: Callable[[BDDFunction, BDDFunction], BDDFunction], parts: list[BDDFunction]
    ) -> BDDFunction:
        while len(parts) > _NARROW:  # in pairs, so that the whole is not copied once for each part
            pairs = [self._hold(operator(*pair)) for pair in zip(parts[::2], parts[1::2])]
            parts = pairs + parts[2 * len(pairs) :]
        whole = parts[0]
        for part in parts[1:]:
            whole = self._hold(operator(whole, part))
        return whole

    def _vote(self, least: int, parts: list[BDDFunction]) -> BDDFunction:
        if least * (len(parts) - least) > MOST_NODES:
            raise _past_memory()
        # reached[j]: at least j of the parts taken so far hold.
        reached = [self.manager.true()] + [self.manager.false()] * least
        for taken, part in enumerate(parts, 1):
            still_needed = least - (len(parts) - taken)
            for j in range(min(taken, least), max(still_needed, 1) - 1, -1):
                reached[j] = self._hold(part.ite(reached[j - 1], reached[j]))
        return reached[-1]


class _Builder:
    def __init__(self, network: Network, *, sparing: bool) -> None:
        self._budgets = (*BUDGETS[:-1], SPARING_BUDGET) if sparing else BUDGETS
        self._most_nodes = SPARING_NODES if sparing else MOST_NODES
        self._network, self._deadline = network, time.monotonic() + MOST_SECONDS
        self._small: BDDManager | None = None
        self._variable = {node: node - FIRST_EVENT for node in range(FIRST_EVENT + len(network.events))}
        self._opposed: set[int] = set()
        self._variables: list[int] = []
        self._ends: list[int] = []
        self._roots: list[int] = []
        self._low, self._high, self._falls = [NO, YES], [NO, YES], [NO, NO]

    def _manager(self, budget: int) -> BDDManager:
        if budget > BUDGETS[0]:
            try:  # The library would end the process if its memory were refused, so it is asked for here first.
                np.empty(_BYTES_A_NODE * budget + _BYTES_FOR_THREADS, dtype=np.uint8)
            except MemoryError:
                raise TooLarge("its decision diagram is past the limit of this process's memory") from None
            return BDDManager(budget + 1024, min(2 * budget, _MOST_CACHED), 1)
        # Each manager has threads of its own, so the many small modules share one.
        self._small = self._small or BDDManager(4 * BUDGETS[0], 8 * BUDGETS[0], 1)
        self._small.gc()
        return self._small

    def _attempt(self, module: Module, order: list[int], manager: BDDManager) -> _Attempt | None:
        try:
            attempt = _Attempt(manager, order, self._deadline)
            attempt.build(module, self._opposed)
        except DDMemoryError:
            return None
        return attempt

    def _smallest(self, module: Module) -> _Attempt:
        """Try the variable orders under growing budgets of nodes, and keep the smallest diagram of the first that
        suffices.
        """
        tried: Iterable[list[int]] = orders(module)
        for stage, budget in enumerate(self._budgets):
            tried, now = itertools.tee(tried)
            found = []
            for order in now:
                attempt = self._attempt(module, order, self._manager(budget))
                if attempt and attempt.manager.num_inner_nodes() <= budget:
                    if stage in (0, len(BUDGETS) - 1):  # too cheap to be worth a rival, or too dear
                        return attempt
                    found.append(attempt)
                    budget = max(attempt.manager.num_inner_nodes(), BUDGETS[0] + 1)
                del attempt
            if found:
                return min(found, key=lambda each: each.root.node_count())
        raise _past_memory()

    def _layer(self, variable: int, low: list[int], high: list[int], falls: list[int]) -> None:
        self._low += low
        self._high += high
        self._falls += falls
        self._variables.append(variable)
        self._ends.append(len(self._low))

    def _chain(self, kind: int, inputs: Iterable[int]) -> int:
        """The diagram of a single `and` or `or`, which is a plain chain and needs no library."""
        rest = YES if kind == AND else NO
        for node in sorted(inputs, reverse=True):
            low, high = (NO, rest) if kind == AND else (rest, YES)
            self._layer(self._variable[node], [low], [high], [NO])
            rest = len(self._low) - 1
        return rest

    def _copy(self, root: BDDFunction, order: list[int], *, with_falls: bool) -> int:
        """Add a diagram's nodes to the table, and give its root's row."""
        no, yes = root.manager.false(), root.manager.true()
        if len(self._low) + root.node_count() > self._most_nodes:
            raise _past_memory()
        number, nodes = {no: NO, yes: YES}, list[BDDFunction]()

        def numbered(node: BDDFunction) -> int:
            node_number = number.setdefault(node, len(number))
            if node_number > len(nodes) + YES:
                nodes.append(node)
            return node_number

        top, cells, held = numbered(root), list[int](), []
        for node in nodes:  # The list grows as it is read.
            high, low = node.cofactor_true(), node.cofactor_false()
            assert high is not None and low is not None
            cells += node.node_level() or 0, numbered(low), numbered(high), NO
            # a.imp_strict(b) is "b and not a". As in an attempt, nothing is let go.
            if with_falls and no not in (turns := (high.imp_strict(low), low.imp_strict(high))):
                held.append(turns)
                cells[-1] = numbered(turns[0])
                if len(self._low) + len(nodes) > self._most_nodes:
                    raise _past_memory()
        table = np.array(cells, dtype=np.int64).reshape(-1, 4)
        deepest_first = np.argsort(-table[:, 0], kind="stable")
        row = np.concatenate([[NO, YES], len(self._low) + np.argsort(deepest_first)])
        table = table[deepest_first]
        for layer in np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1) if nodes else ():
            self._layer(self._variable[order[layer[0, 0]]], *row[layer[:, 1:].T].tolist())
        return int(row[top])

    def _copy_with_falls(self, module: Module, best: _Attempt) -> int:
        """Copy a diagram with its `falls`.

        Those need more room than the diagram itself: at worst a node for each pair of its nodes, for each node.
        """
        room = min(best.manager.num_inner_nodes() + 4 * best.root.node_count() ** 3, self._budgets[-1])
        attempt = self._attempt(module, best.order, self._manager(room))
        if attempt:
            with contextlib.suppress(DDMemoryError):
                return self._copy(attempt.root, attempt.order, with_falls=True)
        raise _past_memory()

    def _add(self, module: Module, *, with_falls: bool) -> None:
        kind, inputs, _ = module.gates[module.top]
        if len(module.gates) == 1 and kind in (AND, OR) and self._opposed.isdisjoint(inputs):
            root = self._chain(kind, inputs)
        else:
            attempt = self._smallest(module)
            if attempt.opposed:
                self._opposed.add(module.top)
            turns_both_ways = any(
                gate.kind in (NOT, XOR) or not self._opposed.isdisjoint(gate.inputs)
                for gate in module.gates.values()
            )
            if with_falls and turns_both_ways:
                root = self._copy_with_falls(module, attempt)
            else:
                root = self._copy(attempt.root, attempt.order, with_falls=False)
        self._variable[module.top] = len(self._network.events) + len(self._roots)
        self._roots.append(root)

    def diagram(self, *, with_falls: bool) -> Diagram:
        network, modules = self._network, modules_of(self._network)
        for module in modules:
            self._add(module, with_falls=with_falls)
        if not modules:
            self._roots.append(self._chain(OR, [network.top] if network.top > TRUE else []))
        monotone = not network.healing() and network.top != TRUE
        flipped = modules[-1].top in self._opposed if modules else network.top == TRUE
        columns = self._variables, self._ends, self._low, self._high, self._roots
        variables, ends, low, high, roots = (np.array(each, dtype=np.int64) for each in columns)
        falls = np.array(self._falls) if with_falls and not monotone else None
        return Diagram(network.events, variables, ends, low, high, roots, flipped, monotone, falls)


def diagram_of(network: Network, *, with_falls: bool = False, sparing: bool = False) -> Diagram:
    return _Builder(network, sparing=sparing).diagram(with_falls=with_falls)
