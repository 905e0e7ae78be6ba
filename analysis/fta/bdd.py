"""The static gates of a tree as a binary decision diagram (BDD), built by OxiDD, and its probability."""

import operator
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction

from busvote.analysis.fta.lives import Fixed, Floats
from busvote.analysis.fta.tree import FaultTree, Gate
from busvote.analysis.fta.voting import at_least
from busvote.files.errors import InputError

NODE_LIMIT = 2**23
FALSE, TRUE = 0, 1

_STACK_BYTES = 200 * 2**20
_CELLS_AT_ONCE = 2**24

Result = TypeVar("Result")
Function = TypeVar("Function", BDDFunction, ZBDDFunction)


@dataclass(frozen=True, eq=False)
class Diagram:
    """A decision diagram as arrays. Nodes 0 and 1 are FALSE and TRUE; the rest go up from the last level."""

    variables: tuple[str, ...]
    """The name at each level."""
    root: int
    level: NDArray[np.intp]
    high: NDArray[np.intp]
    """Each node's successor if its variable has failed."""
    low: NDArray[np.intp]

    def nodes(self) -> list[tuple[int, int, int]]:
        """The level and the two successors of each node after the terminals."""
        return list(zip(self.level[2:].tolist(), self.high[2:].tolist(), self.low[2:].tolist(), strict=True))

    def probabilities(self, working: Floats, failed: Floats) -> tuple[Floats, Floats]:
        """The chances that the top works and has failed, from each variable's (a row each, a column a time).

        Both are sums of products, so that a tiny one keeps its digits.
        """
        starts = (np.flatnonzero(np.diff(self.level)) + 1).tolist()
        layers = [slice(*ends) for ends in zip(starts, [*starts[1:], len(self.level)], strict=False)]
        result = np.empty((2, failed.shape[1]))
        width = max(1, _CELLS_AT_ONCE // (2 * len(self.level)))
        for start in range(0, failed.shape[1], width):
            times = slice(start, start + width)
            reaches = np.zeros((len(self.level), *result[:, times].shape))
            reaches[FALSE, FALSE] = reaches[TRUE, TRUE] = 1
            for layer in layers:
                level = self.level[layer.start]
                reaches[layer] = (
                    failed[level, times] * reaches[self.high[layer]]
                    + working[level, times] * reaches[self.low[layer]]
                )
            result[:, times] = reaches[self.root]
        return np.minimum(result[FALSE], 1), np.minimum(result[TRUE], 1)


def build_diagram(tree: FaultTree, modules: Collection[str] = ()) -> Diagram:
    """The BDD of the top event, over the basic events and the gates in `modules`."""
    variables, gates = _walk(tree, modules)

    def build() -> Diagram:
        manager = BDDManager(NODE_LIMIT, cache_size(len(variables)), 1)
        manager.add_vars(len(variables))
        functions = {name: manager.var(level) for level, name in enumerate(variables)}
        for name, event in tree.events.items():
            if event.is_switch:
                functions[name] = manager.true() if event.life == Fixed(1) else manager.false()
        for gate in gates:
            functions[gate.name] = _combine(gate, [functions[name] for name in gate.inputs], manager)
        return flatten(functions[tree.top], manager.false(), manager.true(), variables)

    return guarded(build, tree.source)


def cache_size(variables: int) -> int:
    """Clearing a large cache would take longer than solving a small tree."""
    return min(2**20, 64 * (variables + 1) ** 2)


def _walk(tree: FaultTree, modules: Collection[str]) -> tuple[tuple[str, ...], list[Gate]]:
    """The variables in depth-first order, which keeps related events together; and the gates above them."""
    leaves = dict.fromkeys(tree.events, 1.0)
    for name, gate in tree.gates.items():
        leaves[name] = 1 if name in modules else sum(leaves[each] for each in gate.inputs)
    seen: dict[str, None] = {}
    stack = [tree.top]
    while stack:
        name = stack.pop()
        if name not in seen:
            seen[name] = None
            if name in tree.gates and name not in modules:
                # Small branches first: of ten rules tried on the public trees, it gave the fewest nodes.
                stack += sorted(tree.gates[name].inputs, key=leaves.__getitem__)[::-1]
    variables = [name for name in seen if name in modules or name in tree.events]
    return (
        tuple(name for name in variables if name in tree.gates or not tree.events[name].is_switch),
        [gate for name, gate in tree.gates.items() if name in seen and name not in modules],
    )


def _combine(gate: Gate, inputs: list[BDDFunction], manager: BDDManager) -> BDDFunction:
    # Working upward from the last variable, each step only adds nodes on top.
    inputs.sort(key=lambda function: function.node_level() or 0, reverse=True)
    if gate.kind == "not":
        return ~inputs[0]
    if gate.kind == "xor":
        return reduce(operator.xor, inputs)
    return at_least(gate.threshold, inputs, manager.true(), manager.false())


def flatten(root: Function, false: Function, true: Function, variables: tuple[str, ...]) -> Diagram:
    """The diagram under `root`, copied out of the library."""
    numbers = {false: FALSE, true: TRUE}
    numbers.setdefault(root, 2)
    functions = list(numbers)
    level, successors = [len(variables)] * 2, [FALSE, FALSE, TRUE, TRUE]
    for function in functions:
        if cofactors := function.cofactors():
            level.append(function.node_level() or 0)
            for cofactor in cofactors:
                successors.append(numbers.setdefault(cofactor, len(functions)))
                if successors[-1] == len(functions):
                    functions.append(cofactor)
    order = np.argsort(-np.array(level), kind="stable")
    renumbered = np.argsort(order)
    high, low = renumbered[np.reshape(successors, (-1, 2))[order]].T
    return Diagram(variables, int(renumbered[numbers[root]]), np.array(level)[order], high, low)


def guarded(work: Callable[[], Result], source: str) -> Result:
    """Do work in OxiDD, which recurses once for each variable, on a stack that is deep enough."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    usual = threading.stack_size(_STACK_BYTES)
    try:
        threading.Thread(target=run, daemon=True).start()
    finally:
        threading.stack_size(usual)
    try:
        return outcome.result()
    except DDMemoryError:
        raise InputError(
            f"{source}: the decision diagram needs over {NODE_LIMIT:,} nodes; solve its branches apart with "
            "--top, or list related events next to each other"
        ) from None
