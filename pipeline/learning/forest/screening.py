"""Finds which of a node's columns may hold its best split, 16 columns at a time.

A node of a wide table tries hundreds of columns, and keeps one. Here the columns lie side by side,
a lane each, and every lane takes the same steps, so vector instructions do the work. The gains are
only estimates, in float32. The few columns that pass are then searched exactly, so a tree is the
same with this screen as without it.

The rows of a lane are put in order by a sorting network. Where a node has two classes and many of
the table's rows, it is quicker to add them into one bin a rank.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from pipeline.compiled import helper
from pipeline.learning.forest.lanes import (
    CACHE_LINE,
    LANES,
    as_floats,
    load,
    prefetch,
    repeat,
    store,
    where,
)

# A key is one int32 that sorts by rank. From the top, it holds a row's rank, class and weight.
# The weight is how often the bootstrap drew the row, which never comes near 127.
RANK_SHIFT, CLASS_SHIFT = 15, 7
CLASS_MASK, WEIGHT_MASK = 255, 127
MOST_RANKS = 2**16
# A bin is one int32 of three sums. From the top: the weight of class 1, all weight, and the rows.
SUM_BITS = 10
SUM_MASK = 2**SUM_BITS - 1

FEWEST_COLUMNS = 6  # the exact search of fewer is quicker than screening them
MOST_NODE_WEIGHT = 8192  # the keys of a larger node outgrow the processor's cache
MOST_BINS_PER_ROW = 8  # with more, sorting is quicker than walking the empty bins
CACHED_TABLE_BYTES = 2**20  # the ranks of a larger table are fetched ahead of their use
MARGIN = 1e-3  # of the best gain; far more than the rounding of an estimate


class Screen(NamedTuple):
    """The arrays that one node after another works in. A block is flat, with `LANES` to a row."""

    keys: np.ndarray  # a block with a row for each of the node's
    imbalance: np.ndarray  # likewise: the numerator of the gain of a cut after that row
    bins: np.ndarray  # a block with a row for each rank, which is left empty after use
    loads: np.ndarray  # what each of the node's rows adds to its bin
    gains: np.ndarray  # each column's best


def can_screen(n_rows: int, n_classes: int, max_features: int) -> bool:
    fits_a_key = n_rows <= MOST_RANKS and 2 <= n_classes <= CLASS_MASK + 1
    return fits_a_key and max_features >= FEWEST_COLUMNS


def new_screen(n_rows: int, max_features: int) -> Screen:
    # Enough for the keys of the largest node, and for the bins of the longest table.
    n_rows = min(n_rows, max(MOST_NODE_WEIGHT, MOST_BINS_PER_ROW * SUM_MASK))
    return Screen(
        _empty_block(n_rows, np.int32),
        _empty_block(n_rows, np.float32),
        _empty_block(n_rows, np.int32),
        np.zeros(n_rows, np.int32),
        _empty_block(max_features // LANES + 1, np.float32),
    )


def _empty_block(n_rows: int, dtype: type) -> np.ndarray:
    """Returns zeros that start on a cache line, so that no row straddles two."""
    padded: np.ndarray = np.zeros((n_rows + 1) * LANES, dtype)
    start = -padded.ctypes.data % CACHE_LINE // padded.itemsize
    return padded[start : start + n_rows * LANES]


@helper
def row_tag(label: int, weight: int) -> int:
    """Returns the part of a row's key that is the same in every column."""
    return label << CLASS_SHIFT | weight


@helper
def screen_columns(
    screen: Screen,
    ranks: np.ndarray,
    columns: np.ndarray,
    rows: np.ndarray,
    tags: np.ndarray,
    class_weights: np.ndarray,
    min_leaf: int,
    passed: np.ndarray,
) -> None:
    """Sets `passed`, for each of `columns`, to whether it may hold the best split of `rows`.

    `ranks` is the whole table's, and `tags` holds the `row_tag` of each of its rows. The
    `class_weights` are those of `rows`.
    """
    keys, imbalance, bins, loads, gains = screen
    n_rows, n_ranks = len(rows), ranks.shape[1]
    weight = np.int32(class_weights.sum())
    fits_a_bin = len(class_weights) == 2 and weight <= SUM_MASK
    if weight > MOST_NODE_WEIGHT:
        gains.fill(0)  # so that all pass
    elif fits_a_bin and n_ranks <= MOST_BINS_PER_ROW * n_rows:
        _set_loads(loads, rows, tags)
        for first in range(0, len(columns), LANES):
            _fill_bins(bins, ranks, columns, first, rows, loads)
            best = _best_in_bins(bins, n_ranks, n_rows, weight, class_weights[1], min_leaf)
            store(gains, first // LANES, best)
    else:
        for first in range(0, len(columns), LANES):
            _fill_keys(keys, ranks, columns, first, rows, tags)
            _sort_keys(keys, n_rows)
            _sum_imbalance(imbalance, keys, n_rows, class_weights, weight)
            store(gains, first // LANES, _best_in_keys(keys, imbalance, n_rows, weight, min_leaf))

    highest = np.float32(0)
    for place in range(uint64(len(columns))):
        highest = max(highest, gains[place])
    for place in range(uint64(len(columns))):
        passed[place] = gains[place] >= highest * (1 - MARGIN)


@helper
def _fetch_next_in_lane(
    ranks: np.ndarray, columns: np.ndarray, place: int, rows: np.ndarray
) -> None:
    """Starts to load the ranks of the column that follows the one at `place` in its lane."""
    column_bytes = ranks.strides[0]
    if len(ranks) * column_bytes <= CACHED_TABLE_BYTES or place + LANES >= len(columns):
        return
    address = np.int64(ranks.ctypes.data) + columns[uint64(place + LANES)] * column_bytes
    if len(rows) < column_bytes // CACHE_LINE:
        for i in range(uint64(len(rows))):
            prefetch(address + rows[i] * ranks.itemsize)
    else:
        for offset in range(0, column_bytes + CACHE_LINE - 1, CACHE_LINE):
            prefetch(address + offset)


@helper
def _set_loads(loads: np.ndarray, rows: np.ndarray, tags: np.ndarray) -> None:
    for i in range(uint64(len(rows))):
        label, weight = tags[rows[i]] >> CLASS_SHIFT, tags[rows[i]] & WEIGHT_MASK
        loads[i] = (label * weight << 2 * SUM_BITS) + (weight << SUM_BITS) + 1


@helper
def _fill_bins(
    bins: np.ndarray,
    ranks: np.ndarray,
    columns: np.ndarray,
    first: int,
    rows: np.ndarray,
    loads: np.ndarray,
) -> None:
    """Gives a lane to each column from `first` on, and adds each row to the bin of its rank.

    Four columns share one pass over the rows. The last column also fills the lanes that it leaves.
    """
    last = len(columns) - 1
    for place in range(first, min(first + LANES, len(columns)), 4):
        for fetched in range(place, place + 4):
            _fetch_next_in_lane(ranks, columns, fetched, rows)
        four_columns = (
            ranks[columns[place]],
            ranks[columns[min(place + 1, last)]],
            ranks[columns[min(place + 2, last)]],
            ranks[columns[min(place + 3, last)]],
        )
        their_bins = bins[place - first :]
        for i in range(uint64(len(rows))):
            row, row_load = rows[i], loads[i]
            for lane in range(4):
                their_bins[uint64(four_columns[lane][row] * LANES + lane)] += row_load


@helper
def _best_in_bins(
    bins: np.ndarray, n_ranks: int, n_rows: int, weight: Any, positive: Any, min_leaf: int
) -> Any:
    """Returns each lane's largest fall in Gini impurity, times a factor that the lanes share."""
    no_sums, no_gain = repeat(np.int32(0)), repeat(np.float32(0))
    left, best = no_sums, no_gain
    for rank in range(n_ranks):
        left = left + load(bins, rank)
        store(bins, rank, no_sums)
        left_weight = as_floats(left >> SUM_BITS & SUM_MASK)
        distance = as_floats(left >> 2 * SUM_BITS) * weight - left_weight * positive
        # A cut with an empty side gives NaN, which beats nothing.
        gain = distance * distance / (left_weight * (repeat(np.float32(weight)) - left_weight))
        if min_leaf > 1:
            gain = where((left & SUM_MASK) < min_leaf, no_gain, gain)
            gain = where((left & SUM_MASK) > n_rows - min_leaf, no_gain, gain)
        best = where(gain > best, gain, best)
    return best


@helper
def _fill_keys(
    keys: np.ndarray,
    ranks: np.ndarray,
    columns: np.ndarray,
    first: int,
    rows: np.ndarray,
    tags: np.ndarray,
) -> None:
    """Gives a lane to each column from `first` on. Lanes that are left over hold nothing of use."""
    for place in range(first, min(first + LANES, len(columns))):
        _fetch_next_in_lane(ranks, columns, place, rows)
        column, lane = uint64(columns[uint64(place)]), uint64(place - first)
        for i in range(uint64(len(rows))):
            keys[i * uint64(LANES) + lane] = ranks[column, rows[i]]
    for i in range(uint64(len(rows))):
        store(keys, i, load(keys, i) << RANK_SHIFT | tags[rows[i]])


@helper
def _sort_keys(keys: np.ndarray, n_rows: int) -> None:
    """Sorts each lane by Batcher's merge exchange (Knuth, volume 3, algorithm 5.2.2M)."""
    top_bit = 1
    while 2 * top_bit < n_rows:
        top_bit *= 2
    bit = top_bit
    while bit:
        _order_pairs(keys, n_rows, bit, 0, bit)
        reach = top_bit
        while reach > bit:
            _order_pairs(keys, n_rows, bit, bit, reach - bit)
            reach //= 2
        bit //= 2


@helper
def _order_pairs(keys: np.ndarray, n_rows: int, run: int, first: int, distance: int) -> None:
    """Orders rows against those `distance` further on: every other run of rows, from `first`."""
    n_ordered, row = 0, first
    while row + distance < n_rows:
        upper, lower = load(keys, row), load(keys, row + distance)
        in_order = upper < lower
        store(keys, row, where(in_order, upper, lower))
        store(keys, row + distance, where(in_order, lower, upper))
        n_ordered += 1
        n_skipped = n_ordered & -run  # as many as lie in the finished runs
        row = first + n_ordered + n_skipped


@helper
def _sum_imbalance(
    imbalance: np.ndarray, keys: np.ndarray, n_rows: int, class_weights: np.ndarray, weight: Any
) -> None:
    """Sums over the classes how far each one's weight left of a cut is from its even share.

    The distances are multiplied by the node's weight, to be whole numbers, and are then squared.
    """
    for i in range(n_rows):
        store(imbalance, i, repeat(np.float32(0)))
    for label in range(len(class_weights)):
        if not class_weights[label]:
            continue
        step_outside = repeat(np.int32(-class_weights[label]))
        step_inside = step_outside + weight
        distance = repeat(np.int32(0))
        for i in range(n_rows):
            key = load(keys, i)
            in_class = (key >> CLASS_SHIFT & CLASS_MASK) == label
            distance = distance + (key & WEIGHT_MASK) * where(in_class, step_inside, step_outside)
            store(imbalance, i, load(imbalance, i) + as_floats(distance) * as_floats(distance))


@helper
def _best_in_keys(
    keys: np.ndarray, imbalance: np.ndarray, n_rows: int, weight: Any, min_leaf: int
) -> Any:
    """As `_best_in_bins`, for sorted keys."""
    left_weight, best = repeat(np.int32(0)), repeat(np.float32(0))
    for i in range(n_rows - min_leaf):
        key = load(keys, i)
        left_weight = left_weight + (key & WEIGHT_MASK)
        if i + 1 >= min_leaf:
            gain = load(imbalance, i) / as_floats(left_weight * (repeat(weight) - left_weight))
            between_values = key >> RANK_SHIFT < load(keys, i + 1) >> RANK_SHIFT
            best = where(between_values & (gain > best), gain, best)
    return best
