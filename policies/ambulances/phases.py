"""Many mean busy times, stood in for by a few.

A chain has a state for each mean busy time of each vehicle, and so explodes. Its answer is a very smooth function of
those means, so Gauss quadrature can replace them: a job of any mean becomes a weighted mix of a few fixed ones that has
the same first moments. With no more distinct means than phases, nothing is approximated.
"""

import numpy as np

from simulations.arrays import Floats


def phases(means: Floats, rates: Floats, most: int) -> tuple[Floats, Floats]:
    """At most `most` means, and each job's weights on them as [phase, job]. A weight can be negative."""
    nodes = _gauss_nodes(means[rates > 0], rates[rates > 0], most)
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    factors = (means - nodes[:, None]) / gaps[:, :, None]
    factors[np.diag_indices(len(nodes))] = 1
    return nodes, factors.prod(axis=1)


def _gauss_nodes(means: Floats, rates: Floats, most: int) -> Floats:
    """The Ritz values of the Lanczos process on the distribution of the means."""
    basis = [np.sqrt(rates / rates.sum())]
    while len(basis) < most:
        known = np.array(basis)
        vector = means * basis[-1]
        # Twice, since once leaves rounding errors that look like a new direction.
        vector -= known @ vector @ known
        vector -= known @ vector @ known
        length = np.linalg.norm(vector)
        if length < 1e-6 * means.max():
            break
        basis.append(vector / length)
    known = np.array(basis)
    return np.linalg.eigvalsh(known * means @ known.T)
