"""Drawing in seeded batches, and counting how often units and pairs come up."""

from concurrent.futures import Executor
from functools import partial
from typing import Protocol

import numpy as np

from ..common import limits
from ..common.arrays import Floats, Indices, slices
from ..common.randomness import Purpose, stream
from ..common.work import each, in_parallel
from .pairs import code_of


class Drawable(Protocol):
    @property
    def N(self) -> int: ...

    @property
    def work(self) -> int: ...

    def draw(self, rng: np.random.Generator, count: int) -> Indices: ...


def batch_size(source: Drawable) -> int:
    """Depends on the design and the frame alone, so that a seed fixes the samples."""
    return int(np.clip(2**19 // source.work, 1, 2500))


def batches(source: Drawable, count: int) -> list[tuple[int, int]]:
    """(number, size) of each batch."""
    return [(i, s.stop - s.start) for i, s in enumerate(slices(count, batch_size(source)))]


def count_inclusions(
    source: Drawable,
    draws: int,
    seed: int,
    purpose: Purpose,
    among: Indices | None = None,
    executor: Executor | None = None,
) -> tuple[Floats, Floats]:
    """The number of samples that hold each unit, and each pair of the units `among`."""
    among = np.arange(0) if among is None else among
    limits.require_joint_matrix(len(among))
    size = batch_size(source)
    count = -(-draws // size)
    tasks = [range(count)[part] for part in slices(count, -(-count // (16 if executor else 4)))]
    first, second = np.zeros(source.N), np.zeros((len(among), len(among)))
    task = partial(_count, source, draws, seed, purpose, among)
    for units, pairs in in_parallel(task, tasks, executor):
        first += units
        second += pairs
    return first, second


def _count(
    source: Drawable, draws: int, seed: int, purpose: Purpose, among: Indices, numbers: range
) -> tuple[Indices, Indices]:
    N, M, size = source.N, len(among), batch_size(source)
    code = np.minimum(code_of(among, N), M)  # M stands for all the other units
    first, second = np.zeros(N, dtype=np.intp), np.zeros((M + 1) ** 2, dtype=np.int32)

    def count_batch(number: int) -> None:
        rows = source.draw(stream(seed, purpose, number), min(size, draws - number * size))
        is_new = np.ones(rows.shape, dtype=bool)  # a unit drawn twice is included once
        is_new[:, 1:] = rows[:, 1:] != rows[:, :-1]
        np.add.at(first, rows[is_new], 1)
        if M:
            held = np.where(is_new, code[rows], M)
            held.sort(axis=1)
            held = held[:, : (held < M).sum(axis=1).max()]
            for column in range(held.shape[1] - 1):
                cells = held[:, [column]] * (M + 1) + held[:, column + 1 :]
                np.add.at(second, cells.ravel(), np.int32(1))

    for _ in each(count_batch, numbers):
        pass
    upper = second.reshape(M + 1, M + 1)[:M, :M]
    pairs = upper + upper.T
    np.fill_diagonal(pairs, first[among])
    return first, pairs
