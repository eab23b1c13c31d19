"""Run HiGHS on a model. As a program, do so for each model that comes on standard input.

It imports nothing of ours, so that it starts at once and no file of the user's can hide a package from it.
"""

import math
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import highspy

MODEL = "num_col_", "num_row_", "col_cost_", "col_lower_", "col_upper_", "row_lower_", "row_upper_", "offset_"
MATRIX = "num_col_", "num_row_", "start_", "index_", "value_"
SOLUTION = "col_value", "col_dual", "row_value", "row_dual", "value_valid", "dual_valid"


class Limits(NamedTuple):
    seconds: float
    nodes: float


def run(highs: Any, limits: Limits, is_stopped: Callable[[], bool] = lambda: False) -> None:
    def stop_if_due(event: Any) -> None:
        # HiGHS has a node limit of its own, but PuLP 3 fails on the status that it gives.
        done = event.data_out
        event.interrupt(is_stopped() or (done.mip_node_count > limits.nodes and done.mip_primal_bound < math.inf))

    # HiGHS's default gaps would let it call a slightly worse plan optimal.
    options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "time_limit": float(limits.seconds)}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.cbMipInterrupt.subscribe(stop_if_due)
    highs.run()


def packed(highs: Any) -> dict[str, Any]:
    """The model as plain data, since HiGHS's own objects cannot be pickled."""
    model = highs.getLp()
    return {
        "model": _fields(model, MODEL),
        "matrix": _fields(model.a_matrix_, MATRIX),
        "format": int(model.a_matrix_.format_),
        "kinds": list(map(int, model.integrality_)),
    }


def _unpacked(data: dict[str, Any]) -> Any:
    model, highs = highspy.HighsLp(), highspy.Highs()
    for part, fields in (model, data["model"]), (model.a_matrix_, data["matrix"]):
        for name, value in fields.items():
            setattr(part, name, value)
    model.a_matrix_.format_ = highspy.MatrixFormat(data["format"])
    model.integrality_ = list(map(highspy.HighsVarType, data["kinds"]))
    highs.setOptionValue("output_flag", False)
    highs.passModel(model)
    return highs


def _fields(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _answer(data: dict[str, Any], limits: Limits) -> tuple[int, SimpleNamespace, SimpleNamespace]:
    run(highs := _unpacked(data), limits)
    info = highs.getInfo()
    figures = {
        name: value for name in dir(info) if name[0] != "_" and isinstance(value := getattr(info, name), int | float)
    }
    solution = _fields(highs.getSolution(), SOLUTION)
    return int(highs.getModelStatus()), SimpleNamespace(**figures), SimpleNamespace(**solution)


def _serve() -> None:
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        # The input ends when the parent does, however that ends, and this process must not solve on without it.
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever HiGHS prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        data, *limits = requests.get()
        pickle.dump(_answer(data, Limits(*limits)), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
