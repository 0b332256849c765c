"""A sparse matrix that NumPy multiplies quickly: rows of about one length are padded and summed together."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Singles = NDArray[np.float32]
Indexes = NDArray[np.int64]
Flags = NDArray[np.bool_]

_LENGTHS = np.array([2, 3, 4, 6, 9, 14, *(24 << power for power in range(26))])


def shortest_first(rows: Indexes, count: int) -> Indexes:
    """An order for so many rows, given the row of each entry."""
    return np.argsort(np.bincount(rows, minlength=count), kind="stable")


class Sparse:
    """In single precision. Its rows must be numbered `shortest_first`."""

    def __init__(self, rows: Indexes, columns: Indexes, weights: Numbers, count: int) -> None:
        lengths = np.bincount(rows, minlength=count)
        edges = np.unique(np.append(np.searchsorted(lengths, _LENGTHS, side="right"), 0)).tolist()
        order = np.argsort(rows.astype(np.min_scalar_type(count)), kind="stable")
        rows = rows[order]
        depth = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]
        base, stride = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
        blocks, size = [], 0
        for first, last in itertools.pairwise(edges):
            base[first:last], stride[first:last] = size + np.arange(last - first), last - first
            blocks.append((first, last, size, int(lengths[last - 1])))
            size += (last - first) * int(lengths[last - 1])
        places = (base[rows] + depth * stride[rows]).astype(np.intp)
        self._columns, self._weights = np.zeros(size, dtype=np.intp), np.zeros(size, dtype=np.float32)
        self._columns[places], self._weights[places] = columns[order], weights[order]
        self._terms, self._sums = np.zeros(size, dtype=np.float32), np.zeros(count, dtype=np.float32)
        self._blocks = [
            (
                np.ones(length, dtype=np.float32),
                self._terms[start : start + length * (last - first)].reshape(length, last - first),
                self._sums[first:last],
            )
            for first, last, start, length in blocks
            if length
        ]

    def times(self, vector: Singles) -> Singles:
        """The product. The next call overwrites it."""
        vector.take(self._columns, out=self._terms, mode="wrap")
        self._terms *= self._weights
        for ones, terms, sums in self._blocks:
            np.dot(ones, terms, out=sums)
        return self._sums
