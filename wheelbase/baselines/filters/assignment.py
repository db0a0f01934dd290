"""Optimal assignment by shortest augmenting paths (Jonker and Volgenant)."""

import math

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints

UNASSIGNED = -1
Workspace = tuple[Floats, Ints]


def workspace(columns: int) -> Workspace:
    return np.empty((2, columns)), np.empty((3, columns), np.int64)


@kernel
def assign(cost: Floats, columns: int, chosen: Ints, work: Workspace) -> float:
    """Give rows distinct columns, among the first `columns`, at the least total cost.

    A row may stay UNASSIGNED at no cost, so only negative entries are ever chosen. Fills in
    `chosen`, and gives the total.
    """
    price, owner = work[0][0], work[1][0]
    for column in range(columns):
        price[column], owner[column] = 0.0, UNASSIGNED
    for row in range(len(cost)):
        # Mostly a row's cheapest column is free, and that is the whole shortest path.
        best, least = UNASSIGNED, 0.0
        for column in range(columns):
            reduced = cost[row, column] - price[column]
            if reduced < least:
                best, least = column, reduced
        chosen[row] = best
        if best != UNASSIGNED and owner[best] == UNASSIGNED:
            owner[best] = row
        elif best != UNASSIGNED:
            _augment(cost, columns, row, chosen, work)
    total = 0.0
    for row in range(len(cost)):
        total += cost[row, chosen[row]] if chosen[row] != UNASSIGNED else 0.0
    return total


@kernel
def _augment(cost: Floats, columns: int, new_row: int, chosen: Ints, work: Workspace) -> None:
    """Dijkstra's search from a new row, to a free column or to a row that gives its column up."""
    price, distance = work[0][0], work[0][1]
    owner, reached_from, settled = work[1][0], work[1][1], work[1][2]
    for column in range(columns):
        distance[column], settled[column] = math.inf, 0
    chosen[new_row] = UNASSIGNED
    row, base, quitter, quitting, end = new_row, 0.0, new_row, 0.0, UNASSIGNED
    while True:
        end, length = UNASSIGNED, quitting
        for column in range(columns):
            if not settled[column]:
                through = base + cost[row, column] - price[column]
                if through < distance[column]:
                    distance[column], reached_from[column] = through, row
                if distance[column] < length:
                    end, length = column, distance[column]
        if end == UNASSIGNED or owner[end] == UNASSIGNED:
            break
        settled[end], row = 1, owner[end]
        base = length - (cost[row, end] - price[end])
        if base < quitting:
            quitter, quitting = row, base

    for column in range(columns):
        if settled[column]:
            price[column] += distance[column] - length
    if end == UNASSIGNED:
        end, chosen[quitter] = chosen[quitter], UNASSIGNED
    while end != UNASSIGNED:
        row = reached_from[end]
        owner[end] = row
        end, chosen[row] = chosen[row], end
