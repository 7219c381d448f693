"""Pair rows with columns at the least total cost."""

import numpy as np

from parnlcme.arrays import Reals


def cheapest_pairs(cost: Reals) -> list[tuple[int, int]]:
    """One pair for each row or for each column, whichever are fewer, in the order of the rows.

    By shortest augmenting paths. SciPy has the same method, but importing it takes longer than
    most jobs spend here: nearly every row keeps its cheapest column.
    """
    if len(cost) > cost.shape[1]:
        return sorted((row, column) for column, row in cheapest_pairs(cost.T))
    owners = np.full(cost.shape[1], -1)  # the row that has each column
    prices = np.zeros(cost.shape[1])
    waiting = []  # the rows whose cheapest column is taken
    for row, column in enumerate(cost.argmin(axis=1).tolist()):
        if owners[column] < 0:
            owners[column] = row
        else:
            waiting.append(row)
    for row in waiting:
        # Each row pays least, in cost + price, for the column that it owns. So Dijkstra's method
        # finds the cheapest chain of exchanges that ends at a free column.
        distance = cost[row] + prices
        before = np.full(len(owners), -1)
        done = np.zeros(len(owners), bool)
        while True:
            column = int(np.where(done, np.inf, distance).argmin())
            if owners[column] < 0:
                break
            done[column] = True
            paid = cost[owners[column]] + prices
            onward = distance[column] + paid - paid[column]
            shorter = ~done & (onward < distance)
            distance[shorter] = onward[shorter]
            before[shorter] = column
        prices[done] += distance[column] - distance[done]
        while before[column] >= 0:
            owners[column] = owners[before[column]]
            column = before[column]
        owners[column] = row
    return sorted((row, column) for column, row in enumerate(owners.tolist()) if row >= 0)
