"""Evaluates all the trees of a model as one batch, a level at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Array


class Forest:
    def __init__(self, estimators: Sequence[Any]) -> None:
        trees = [one.tree_ for one in estimators]
        counts = [tree.node_count for tree in trees]
        self._roots = np.cumsum([0, *counts[:-1]])
        self._depth = max(tree.max_depth for tree in trees)
        self._features = np.concatenate([np.maximum(tree.feature, 0) for tree in trees])
        self._thresholds = np.concatenate([tree.threshold for tree in trees])
        self._values = np.concatenate([tree.value[:, :, 0] for tree in trees])
        children = np.concatenate([np.c_[tree.children_left, tree.children_right] for tree in trees])
        # A leaf leads to itself.
        own, offsets = np.arange(len(children)), np.repeat(self._roots, counts)
        self._children = np.where(children < 0, own[:, None], children + offsets[:, None])

    def total(self, x: Array) -> Array:
        """The sum over the trees, for each row of `x`."""
        # scikit-learn compares in single precision.
        x, rows = x.astype(np.float32), np.arange(len(x))[:, None]
        nodes = np.tile(self._roots, (len(x), 1))
        for _ in range(self._depth):
            is_right = x[rows, self._features[nodes]] > self._thresholds[nodes]
            nodes = self._children[nodes, is_right.astype(np.intp)]
        totals = self._values[nodes].sum(axis=1)
        return np.asarray(totals[:, 0] if totals.shape[1] == 1 else totals)
