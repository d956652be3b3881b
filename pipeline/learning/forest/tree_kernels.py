"""The compiled loops that grow and read random forests.

Trees follow scikit-learn's best-split algorithm. The saving is that no node sorts anything: each
column is ranked once, a node adds its rows into one bin a rank, and a bit for each filled bin lets
it walk them in order. Gini impurity is the squared error of one-hot classes, so the same code grows
classification and regression trees. A node that tries many columns screens them first.

Indices are cast to `uint64` in the inner loops, which spares numba's test for negative ones.
"""

from typing import Any

import numpy as np
from numba import types, uint64

from pipeline.compiled import helper, instruction, kernel
from pipeline.learning.forest.screening import Screen, row_tag, screen_columns

LEAF = -1
PURE = 1e-12

# With two classes, a bin is one integer of three fields: rows, their weight, and that of class 1.
FIELD_BITS = 21
FIELD = (1 << FIELD_BITS) - 1


@instruction
def _lowest_set_bit(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return word(word), generate


@helper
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


@helper
def _draw_column(order: np.ndarray, place: int, state: Any) -> Any:
    """Swaps a random one of the columns from `place` on into `place`. Returns the next state."""
    state, offset = _random_below(state, len(order) - place)
    here, there = uint64(place), uint64(place + offset)
    order[here], order[there] = order[there], order[here]
    return state


@helper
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


@helper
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
    left.fill(0)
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
    labels: np.ndarray,
    screened: bool,
    screen: Screen,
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
    `targets` is (rows, outputs), and one-hot for the classes that `labels` numbers. `order` is a
    permutation of the columns, which each tree shuffles further and hands to the next. `screen` is
    used only if `screened`.
    """
    n_columns, n_rows = ranks.shape
    n_training, width = len(training), targets.shape[1] + 2
    two_classes = targets.shape[1] == 2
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
    class_weights = total[2:]

    tags = np.zeros(n_rows, np.int32)
    passed = np.ones(max_features, np.bool_)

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
            tags[row] = row_tag(labels[row], weight)
            if two_classes:
                positive = weight * labels[row]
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
                weight = (packed_total >> FIELD_BITS) & FIELD
                positive = packed_total >> 2 * FIELD_BITS
                class_weights[0], class_weights[1] = weight - positive, positive
                share = positive / weight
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

            for place in range(max_features):
                state = _draw_column(order, place, state)
            if screened:
                drawn_columns, node_rows = order[:max_features], rows[start:end]
                screen_columns(
                    screen, ranks, drawn_columns, node_rows, tags, class_weights, min_leaf, passed
                )

            gain, best_column, best_cut, any_varied = -1.0, LEAF, -1, False
            for tried in range(n_columns):
                if tried < max_features:
                    if not passed[tried]:
                        continue
                elif any_varied:
                    break
                else:  # constant columns use up draws, but the drawing goes on until one varies
                    state = _draw_column(order, tried, state)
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
