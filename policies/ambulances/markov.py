"""Steady states of the Markov chains behind the queueing models."""

import numpy as np
from scipy.sparse import dia_array
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from simulations.arrays import Floats

# Up to here a direct solve is quicker than iteration.
DENSE_STATES = 300


class Moves:
    """A chain in which each kind of move shifts the state's number by a fixed step, so no matrix indices are kept."""

    def __init__(self, steps: list[int], states: int) -> None:
        self.steps = steps
        self.rates = np.zeros((len(steps), states))  # [kind of move, state that it leaves]

    def inflow(self) -> dia_array:
        """The rates as [to, from]."""
        states = self.rates.shape[1]
        return dia_array((self.rates, [-step for step in self.steps]), shape=(states, states))

    def steady_state(self, guess: Floats | None = None, tolerance: float = 1e-11) -> Floats:
        inflow = self.inflow()
        states = inflow.shape[0]
        if states <= DENSE_STATES:
            return steady_state(inflow.toarray().T)
        # Solving for the flow out of each state, not its chance, scales the equations well.
        outflow = self.rates.sum(axis=0)
        outflow[outflow <= 0] = 1
        start = outflow if guess is None else guess * outflow
        start = start / start.sum()
        balance = LinearOperator(
            inflow.shape, lambda flow: flow - inflow @ (flow / outflow) + start * flow.sum(), dtype=float
        )
        for solve in (bicgstab, gcrotmk):
            flow, _ = solve(balance, start, x0=start, rtol=0, atol=tolerance, maxiter=1000)
            # BiCGSTAB is the quicker, but can break down or stray from its true residual.
            if np.linalg.norm(balance @ flow - start) <= 10 * tolerance:
                chances = flow / outflow
                return chances / chances.sum()
        raise ArithmeticError(f"The balance equations of {states:,} states did not converge.")


def steady_state(rates: Floats) -> Floats:
    """The chance of each state, given the rates as [from, to]."""
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(1, len(rates))[0])


class Queue:
    """An endless queue behind the states in which every vehicle is busy, by the matrix-geometric method.

    `handovers` has the rates, between those states, at which a vehicle finishes and takes the first waiting call.
    Adding `detours` to a chain's rates between them makes it skip the spells in which calls wait.
    """

    def __init__(self, arrivals: float, handovers: Floats) -> None:
        leaving = arrivals + handovers.sum(axis=1)
        self.detours = arrivals * _first_returns(np.diag(arrivals / leaving), handovers / leaving[:, None])
        self._growth = arrivals * np.linalg.inv(np.diag(leaving) - self.detours)

    def behind(self, all_busy: Floats) -> tuple[Floats, float]:
        """From those states' weights with nobody waiting: their weights with somebody, and the queue's length."""
        decay = (np.eye(len(all_busy)) - self._growth).T
        waiting = np.linalg.solve(decay, all_busy @ self._growth)
        return waiting, float(np.linalg.solve(decay, waiting).sum())


def _first_returns(up: Floats, down: Floats) -> Floats:
    """The state in which the queue first becomes one shorter, by Latouche and Ramaswami's logarithmic reduction."""
    identity = np.eye(len(up))
    returns, still_up = down.copy(), up
    for _ in range(64):
        doubled = np.linalg.inv(identity - up @ down - down @ up)
        up, down = doubled @ up @ up, doubled @ down @ down
        returns += still_up @ down
        still_up = still_up @ up
        if np.abs(still_up).max() < 1e-15:
            break
    return returns
