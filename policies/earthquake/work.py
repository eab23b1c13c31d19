"""The seconds that each step of the search takes, estimated from counts.

The search spends these and not the clock's, so that every machine finds the same plan. `benchmarks/run.py work` times
the search and sets the clock beside them. Changing one moves where an unproved search stops.
"""

MASTER_CALL, MASTER_TERM_PER_NODE = 0.02, 6e-7
# The teams and the risks count as so many more columns, and the root as so many more nodes.
MASTER_OTHER_COLUMNS, MASTER_ROOT_NODES = 10, 100
LP_CALL, LP_ROW, LP_ROW_PER_ITERATION = 5e-4, 3e-6, 5e-8
LABEL, LABEL_PER_ARC = 2e-7, 2e-8
WHOLE_TEAMS_CALL, WHOLE_TEAMS_COLUMN, WHOLE_TEAMS_COLUMN_PER_NODE = 0.01, 1e-3, 2e-5


def master_seconds(rows: int, assets: int, nodes: int) -> float:
    return MASTER_CALL + MASTER_TERM_PER_NODE * rows * (assets + MASTER_OTHER_COLUMNS) * (nodes + MASTER_ROOT_NODES)


def lp_seconds(rows: int, iterations: int) -> float:
    return LP_CALL + rows * (LP_ROW + LP_ROW_PER_ITERATION * iterations)


def label_seconds(labels: int, arcs: int, nodes: int) -> float:
    return labels * (LABEL + LABEL_PER_ARC * arcs / nodes)


def whole_teams_seconds(columns: int, nodes: int) -> float:
    return WHOLE_TEAMS_CALL + columns * (WHOLE_TEAMS_COLUMN + WHOLE_TEAMS_COLUMN_PER_NODE * nodes)
