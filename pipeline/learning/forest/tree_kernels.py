"""The compiled loops that grow and read random forests.

Trees follow scikit-learn's best-split algorithm. The saving is that no node sorts anything: each
column is ranked once, a node adds its rows into one bin a rank, and a bit for each filled bin lets
it walk them in order. Gini impurity is the squared error of one-hot classes, so the same code grows
classification and regression trees.

Indices are cast to `uint64` in the inner loops, which spares numba's test for negative ones.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from pipeline.compiled import njit

LEAF = -1
PURE = 1e-12
CACHE_LINE = 64  # bytes

# With two classes, a bin is one integer of three fields: rows, their weight, and that of class 1.
FIELD_BITS = 21
FIELD = (1 << FIELD_BITS) - 1

kernel = njit(cache=True, error_model="numpy", nogil=True)
inlined = njit(cache=True, error_model="numpy", inline="always")
instruction: Any = intrinsic  # callers leave out the first argument, which its annotations miss


@instruction
def _lowest_set_bit(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return word(word), generate


@instruction
def _prefetch(typing_context: Any, address: Any) -> Any:
    """Asks the processor to start loading an address. It is a hint, and changes no result."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        read_keep_data = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[cgutils.int32_t] * 3])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(prefetch, [pointer, *read_keep_data])

    return types.void(address), generate


@kernel
def _random_below(state: Any, limit: int) -> tuple[Any, Any]:
    """The next state of a SplitMix64 generator, and a number in [0, limit) from it."""
    state = uint64(state) + uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> uint64(27))) * uint64(0x94D049BB133111EB)
    return state, np.int64(((mixed >> uint64(32)) * uint64(limit)) >> uint64(32))


@kernel
def shuffle_each_row(table: np.ndarray, state: int) -> None:
    for row in range(len(table)):
        for last in range(table.shape[1] - 1, 0, -1):
            state, other = _random_below(state, last + 1)
            table[row, last], table[row, other] = table[row, other], table[row, last]


@inlined
def _split_two_classes(
    ranks: np.ndarray,
    column: int,
    rows: np.ndarray,
    start: int,
    end: int,
    loads: np.ndarray,
    total: int,
    min_leaf: int,
    best: float,
    bins: np.ndarray,
    filled: np.ndarray,
) -> tuple[float, int, bool]:
    """The gain and last left rank of a split that beats `best`, else `best` and -1; and whether
    the column varies in this node. `loads` go with `rows`, one for one. Leaves `bins` and `filled`
    empty, as it found them."""
    # A bit for each word of `filled` in use. Without it, every node would scan them all, and both
    # the nodes and the words grow with the rows.
    touched = uint64(0)
    for i in range(uint64(start), uint64(end)):
        rank = uint64(ranks[uint64(column), rows[i]])
        bins[rank] += loads[i]
        filled[rank >> uint64(6)] |= uint64(1) << (rank & uint64(63))
        touched |= uint64(1) << ((rank >> uint64(6)) & uint64(63))
    varies = bins[ranks[uint64(column), rows[uint64(start)]]] != total

    weight, positive = (total >> FIELD_BITS) & FIELD, total >> 2 * FIELD_BITS
    most_rows = end - start - min_leaf
    to_beat, left = best * weight, 0
    cut: Any = -1
    for page in range(uint64(0), uint64(len(filled)), uint64(64)):
        words = touched
        while words:
            word = page + _lowest_set_bit(words)
            words &= words - uint64(1)
            bits = filled[word]
            filled[word] = 0
            while bits:
                rank = word * uint64(64) + _lowest_set_bit(bits)
                bits &= bits - uint64(1)
                left += bins[rank]
                bins[rank] = 0
                left_weight = (left >> FIELD_BITS) & FIELD
                excess = float((left >> 2 * FIELD_BITS) * weight - positive * left_weight)
                spread = float(left_weight * (weight - left_weight))
                if excess * excess > to_beat * spread and min_leaf <= left & FIELD <= most_rows:
                    to_beat, cut = excess * excess / spread, np.int64(rank)
    return (to_beat / weight if cut >= 0 else best), cut, varies


@kernel
def _split_any_targets(
    ranks: np.ndarray,
    rows: np.ndarray,
    loads: np.ndarray,
    total: np.ndarray,
    min_leaf: int,
    best: float,
    bins: np.ndarray,
    filled: np.ndarray,
    left: np.ndarray,
) -> tuple[float, int, bool]:
    """As `_split_two_classes`, for one column's `ranks` and one node's `rows`. A load or a bin is
    now an array: rows, their weight, and the weighted sum of each target."""
    width = uint64(len(total))
    for row in rows:
        rank = uint64(ranks[row])
        for field in range(width):
            bins[rank, field] += loads[row, field]
        filled[rank >> uint64(6)] |= uint64(1) << (rank & uint64(63))
    varies = bins[ranks[rows[0]], 0] != total[0]

    cut: Any = -1
    left[:] = 0
    for word in range(uint64(len(filled))):
        bits = filled[word]
        filled[word] = 0
        while bits:
            rank = word * uint64(64) + _lowest_set_bit(bits)
            bits &= bits - uint64(1)
            for field in range(width):
                left[field] += bins[rank, field]
                bins[rank, field] = 0
            if min_leaf <= left[0] <= total[0] - min_leaf:
                excess = 0.0
                for field in range(uint64(2), width):
                    excess += (left[field] * total[1] - total[field] * left[1]) ** 2
                gain = excess / (left[1] * (total[1] - left[1]) * total[1])
                if gain > best:
                    best, cut = gain, np.int64(rank)
    return best, cut, varies


@kernel
def grow_trees(
    ranks: np.ndarray,
    values: np.ndarray,
    training: np.ndarray,
    targets: np.ndarray,
    two_classes: bool,
    seeds: np.ndarray,
    order: np.ndarray,
    max_features: int,
    max_depth: int,
    min_split: int,
    min_leaf: int,
    bootstrap: bool,
) -> tuple[Any, ...]:
    """Grows a tree for each seed on the `training` rows; returns the fields of `GrownTrees`.

    `ranks` and `values` are (columns, rows). Empty `values` leave the thresholds unset.
    `targets` is (rows, outputs), and one-hot for classes. `order` is a permutation of the columns,
    which each tree shuffles further and hands to the next.
    """
    n_columns, n_rows = ranks.shape
    n_training, width = len(training), targets.shape[1] + 2
    capacity = len(seeds) * 2 * (n_training // min_leaf + 1)
    roots = np.empty(len(seeds) + 1, np.int64)
    columns = np.empty(capacity, np.int32)
    children = np.empty(capacity, np.uint32)
    thresholds = np.empty(capacity)
    gains = np.empty(capacity)
    means = np.empty((capacity, width - 2))

    rows, spare = np.empty(n_training + 1, np.uint32), np.empty(n_training, np.uint32)
    pending = np.empty((n_training + 1, 4), np.int64)
    filled = np.zeros((n_rows + 4095) // 4096 * 64, np.uint64)  # whole pages of 64 words
    weights, node_loads = np.empty(n_training, np.int64), np.empty(n_training, np.int64)
    packed_loads, packed_bins = np.zeros(n_rows, np.int64), np.zeros(n_rows, np.int64)
    loads, bins = np.zeros((n_rows, width)), np.zeros((n_rows, width))
    total, left = np.zeros(width), np.zeros(width)

    address, column_bytes = np.int64(ranks.ctypes.data), ranks.strides[0]
    # A wide table's ranks do not fit the cache, so its columns are drawn and fetched a few early.
    look_ahead = 4 if n_columns > 500 else 0
    fetched_bytes = column_bytes + CACHE_LINE - 1 if look_ahead else 0
    max_features = min(max_features, n_columns)

    n_nodes, depth_needed = 0, 0
    for tree in range(len(seeds)):
        state = seeds[tree]
        weights[:] = 0 if bootstrap else 1
        for _ in range(n_training if bootstrap else 0):
            state, drawn = _random_below(state, n_training)
            weights[uint64(drawn)] += 1
        # As in scikit-learn, a row drawn twice counts once towards the sizes of leaves and splits.
        n_drawn = 0
        for i in range(uint64(n_training)):
            row, weight = training[i], weights[i]
            rows[uint64(n_drawn)] = row
            n_drawn += weight > 0
            if two_classes:
                positive = weight * np.int64(targets[row, 1])
                packed_loads[row] = 1 + (weight << FIELD_BITS) + (positive << 2 * FIELD_BITS)
            else:
                loads[row, 0], loads[row, 1] = 1, weight
                for field in range(2, width):
                    loads[row, field] = weight * targets[row, field - 2]

        roots[tree] = n_nodes
        pending[0, 0], pending[0, 1], pending[0, 2], pending[0, 3] = n_nodes, 0, n_drawn, 0
        n_nodes += 1
        top = 0
        while top >= 0:
            node, depth = pending[top, 0], pending[top, 3]
            start, end = pending[top, 1], pending[top, 2]
            top -= 1

            packed_total = 0
            if two_classes:
                for i in range(uint64(start), uint64(end)):
                    node_loads[i] = packed_loads[rows[i]]  # side by side, for every column to read
                    packed_total += node_loads[i]
                share = (packed_total >> 2 * FIELD_BITS) / ((packed_total >> FIELD_BITS) & FIELD)
                means[node, 0], means[node, 1] = 1 - share, share
                pure = share == 0 or share == 1
            else:
                for field in range(width):
                    total[field] = 0
                    for i in range(start, end):
                        total[field] += loads[rows[i], field]
                pure = True
                for output in range(width - 2):
                    means[node, output] = total[output + 2] / total[1]
                    pure &= abs(means[node, output] - targets[rows[start], output]) < PURE

            columns[node], gains[node] = LEAF, 0
            if pure or end - start < max(min_split, 2 * min_leaf):
                continue
            depth_needed = max(depth_needed, depth + 1)
            if depth >= max_depth:
                continue

            # Constant columns use up draws, but the drawing goes on until one column varies.
            gain, best_column, best_cut, any_varied = -1.0, LEAF, -1, False
            n_dealt = 0
            for tried in range(n_columns):
                if tried >= max_features and any_varied:
                    break
                while n_dealt <= max(tried, min(tried + look_ahead, max_features - 1)):
                    state, drawn = _random_below(state, n_columns - n_dealt)
                    column = order[n_dealt + drawn]
                    order[n_dealt + drawn], order[n_dealt] = order[n_dealt], column
                    n_dealt += 1
                    if (end - start) * CACHE_LINE < fetched_bytes:  # fewer rows than lines
                        for i in range(start, end):
                            _prefetch(address + column * column_bytes + rows[i] * ranks.itemsize)
                    else:
                        for offset in range(0, fetched_bytes, CACHE_LINE):
                            _prefetch(address + column * column_bytes + offset)
                column = order[tried]
                if two_classes:
                    gain, cut, varies = _split_two_classes(
                        ranks, column, rows, start, end, node_loads, packed_total,
                        min_leaf, gain, packed_bins, filled,
                    )  # fmt: skip
                else:
                    gain, cut, varies = _split_any_targets(
                        ranks[column], rows[start:end], loads, total,
                        min_leaf, gain, bins, filled, left,
                    )  # fmt: skip
                any_varied |= varies
                if cut >= 0:
                    best_column, best_cut = column, cut
            if best_column == LEAF:
                continue

            # Writing each row to both sides avoids a branch that the processor cannot predict.
            middle, n_right = start, 0
            for i in range(uint64(start), uint64(end)):
                row = rows[i]
                goes_left = ranks[uint64(best_column), row] <= best_cut
                rows[uint64(middle)], spare[uint64(n_right)] = row, row
                middle += goes_left
                n_right += 1 - goes_left
            for i in range(uint64(n_right)):
                rows[uint64(middle) + i] = spare[i]

            if len(values):
                below, above = np.float32(-np.inf), np.float32(np.inf)
                for i in range(uint64(start), uint64(middle)):
                    below = max(below, values[uint64(best_column), rows[i]])
                for i in range(uint64(middle), uint64(end)):
                    above = min(above, values[uint64(best_column), rows[i]])
                thresholds[node] = np.float64(below) / 2 + np.float64(above) / 2
            columns[node], gains[node], children[node] = best_column, gain, n_nodes
            for first, last in ((start, middle), (middle, end)):
                top += 1
                pending[top, 0], pending[top, 1], pending[top, 2] = n_nodes, first, last
                pending[top, 3] = depth + 1
                n_nodes += 1

    roots[-1] = n_nodes
    used = slice(n_nodes)
    nodes = columns[used], thresholds[used], children[used], gains[used], means[used]
    return (roots, *nodes, order, depth_needed)


@kernel
def find_leaves(
    roots: np.ndarray,
    columns: np.ndarray,
    thresholds: np.ndarray,
    children: np.ndarray,
    X: np.ndarray,
) -> np.ndarray:
    """The node at which each row of X ends in each tree, as (trees, rows)."""
    leaves = np.empty((len(roots) - 1, len(X)), np.int64)
    for tree in range(len(leaves)):
        for row in range(len(X)):
            node = uint64(roots[tree])
            while columns[node] != LEAF:
                goes_right = X[row, uint64(columns[node])] > thresholds[node]
                node = uint64(children[node]) + uint64(goes_right)
            leaves[tree, row] = node
    return leaves
