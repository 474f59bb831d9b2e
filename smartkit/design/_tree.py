"""The tree behind a design, as arrays.

A path is (O1, A1, O2, A2, ...): even levels are observed categories and odd levels are
treatments. None stands where nothing is observed or nothing new is given, so all paths have the
same length. A node is a prefix of a path.
"""

import itertools
import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from .. import _limits
from .._errors import DesignError
from .._labels import Array, Label, Path, sort_key

Regime = dict[Path, Label]


def history(node: Path) -> Path:
    """A node as users write it, without the placeholders."""
    return tuple(label for label in node if label is not None)


class Tree:
    def __init__(self, paths: Iterable[Path]) -> None:
        self.paths = sorted(set(paths), key=lambda path: [sort_key(label) for label in path])
        if len(self.paths) > _limits.SEQUENCES:
            raise DesignError(
                f"The design has more sequences than the limit of {_limits.SEQUENCES:,}."
            )
        self.depth = len(self.paths[0])
        self.levels = [
            list(dict.fromkeys(path[: level + 1] for path in self.paths))
            for level in range(self.depth)
        ]
        self.children: dict[Path, list[Label]] = {}
        for node in itertools.chain(*self.levels):
            self.children.setdefault(node[:-1], []).append(node[-1])
        self.regime_count = self._count(())
        if self.regime_count > _limits.REGIMES:
            raise DesignError(
                f"The design embeds about 10^{math.log10(self.regime_count):.1f} regimes, over "
                f"the limit of {_limits.REGIMES:,}. Merge response categories or drop a stage."
            )
        if self.regime_count < 2:
            raise DesignError("The design never randomizes: give some decision two options.")

    def _count(self, node: Path) -> int:
        if len(node) == self.depth:
            return 1
        below = [self._count((*node, label)) for label in self.children[node]]
        return sum(below) if len(node) % 2 else math.prod(below)

    @cached_property
    def decisions(self) -> list[Path]:
        return [node for level in self.levels[::2] for node in level]

    @cached_property
    def randomized(self) -> list[Path]:
        return [node for node in self.decisions if len(self.children[node]) > 1]

    @cached_property
    def _enumerated(self) -> list[tuple[Regime, list[Path]]]:
        """Each regime with the paths that it allows, built stage by stage to fix their order."""
        partial: list[tuple[Regime, list[Path]]] = [({}, [()])]
        for _ in range(self.depth // 2):
            longer = []
            for choices, ends in partial:
                nodes = [(*end, label) for end in ends for label in self.children[end]]
                for options in itertools.product(*(self.children[node] for node in nodes)):
                    chosen = dict(zip(nodes, options, strict=True))
                    longer.append((choices | chosen, [(*n, o) for n, o in chosen.items()]))
            partial = longer
        return partial

    @cached_property
    def regimes(self) -> list[Regime]:
        return [choices for choices, _ in self._enumerated]

    @cached_property
    def incidence(self) -> Array:
        """Regimes by sequences: 1 where the sequence is consistent with the regime."""
        position = {path: index for index, path in enumerate(self.paths)}
        matrix = np.zeros((self.regime_count, len(self.paths)))
        for row, (_, ends) in zip(matrix, self._enumerated, strict=True):
            row[[position[end] for end in ends]] = 1
        return matrix

    @cached_property
    def ancestors(self) -> Array:
        """Levels by sequences: the position in `levels[level]` of each sequence's node."""
        rows = []
        for level, nodes in enumerate(self.levels):
            position = {node: index for index, node in enumerate(nodes)}
            rows.append([position[path[: level + 1]] for path in self.paths])
        return np.array(rows)

    def through(self, node: Path) -> Array:
        """Which sequences pass through a node."""
        if not node:
            return np.ones(len(self.paths), bool)
        return self.ancestors[len(node) - 1] == self.levels[len(node) - 1].index(node)

    def options_at(self, nodes: list[Path]) -> tuple[list[Label], Array]:
        """The options that these nodes share, and each sequence's position among them (-1 if it
        is elsewhere)."""
        level, options = len(nodes[0]), self.children[nodes[0]]
        positions = [options.index(p[level]) if p[:level] in nodes else -1 for p in self.paths]
        return options, np.array(positions)

    @cached_property
    def arms(self) -> list[Path]:
        """Each option of each randomization."""
        return [(*node, option) for node in self.randomized for option in self.children[node]]

    @cached_property
    def arm_members(self) -> tuple[Array, Array]:
        """Sequences by arms: who is in the arm, and who takes part in its randomization."""
        inside = np.array([self.through(arm) for arm in self.arms], float).T
        return inside, np.array([self.through(arm[:-1]) for arm in self.arms], float).T

    def arm_shares(self, sizes: Array) -> Array:
        """The share of each randomization's participants in each arm, from sequence sizes."""
        inside, among = self.arm_members
        return (sizes @ inside) / np.maximum(sizes @ among, 1)

    def assignment(self, shares: Array) -> Array:
        """The product of the arms' shares along each sequence. An empty arm is passed over."""
        return np.exp(self.arm_members[0] @ np.log(np.where(shares > 0, shares, 1)))

    @cached_property
    def branchings(self) -> tuple[Array, Array]:
        """Sequences by nodes, and a sign: -1 for a response node, +1 for each of its categories.

        The product of the response proportions along a sequence is then the product of its
        nodes' counts, each raised to its sign.
        """
        columns, signs = [], []
        for node, categories in self.children.items():
            if len(node) % 2 == 0 and len(categories) > 1:
                columns += [self.through(node), *(self.through((*node, c)) for c in categories)]
                signs += [-1.0] + [1.0] * len(categories)
        members = np.array(columns, float).reshape(len(signs), len(self.paths)).T
        return members, np.array(signs)

    @cached_property
    def contrasts(self) -> Array:
        """Orthonormal rows that span the ways in which the design lets regime values differ."""
        return contrast_basis(self.incidence)


def contrast_basis(span: Array) -> Array:
    """Orthonormal contrasts among the rows of `span`, within the space of its columns."""
    scale = np.abs(span).max(axis=0, initial=0)
    scaled = span / np.where(scale > 0, scale, 1)
    vectors, sizes, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    return vectors[:, sizes > 1e-9].T
