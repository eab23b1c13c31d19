"""Ground motion: its median at each site, and its scatter, which nearby sites share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulations.arrays import Floats

MEASURES = ("pga", "sa1")
MECHANISMS = ("strike_slip", "reverse", "other")


@dataclass(frozen=True)
class Attenuation:
    """ln Y = b1 + b2 (M − 6) + b3 (M − 6)² + b5 ln √(R² + h²) + bv ln(Vs30 / va), with Y in g and R in km.

    Errors within one event, d km apart, correlate as exp(−3 d / correlation_km).
    """

    b1_strike_slip: float
    b1_reverse: float
    b1_other: float
    b2: float
    b3: float
    b5: float
    bv: float
    va: float
    h: float
    sigma_between: float
    sigma_within: float
    correlation_km: float

    def median(self, magnitude: float, mechanism: str, km: Floats, vs30: float) -> Floats:
        size = getattr(self, f"b1_{mechanism}") + self.b2 * (magnitude - 6) + self.b3 * (magnitude - 6) ** 2
        return np.exp(size + self.b5 * np.log(np.hypot(km, self.h)) + self.bv * np.log(vs30 / self.va))


# Boore, Joyner and Fumal (1997), and Jayaram and Baker's correlation (2009), as given in OpenQuake.
BOORE_JOYNER_FUMAL = {
    "pga": Attenuation(-0.313, -0.117, -0.242, 0.527, 0, -0.778, -0.371, 1396, 5.57, 0.184, 0.431, 8.5),
    "sa1": Attenuation(-1.133, -1.009, -1.080, 1.036, -0.032, -0.798, -0.698, 1406, 2.90, 0.214, 0.474, 25.7),
}


@dataclass(frozen=True, eq=False)
class Shaking:
    medians: Floats  # [source, measure, site], in g
    weights: Floats  # by source; they sum to 1
    km: Floats  # between sites
    attenuations: tuple[Attenuation, ...]  # by measure
    is_observed: bool = False  # a ShakeMap is one known event, so it has no scatter between events

    @cached_property
    def _mixers(self) -> Floats:
        """Square roots of the correlation matrices. Cholesky's would fail where two sites coincide."""
        roots = []
        for each in self.attenuations:
            values, vectors = np.linalg.eigh(np.exp(-3 * self.km / each.correlation_km))
            roots.append(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
        return np.array(roots)

    def draw(self, stream: np.random.Generator) -> Floats:
        """One earthquake's motion in g, as [measure, site]. The measures share their error between events."""
        medians = self.medians[stream.choice(len(self.weights), p=self.weights)]
        event, local = stream.standard_normal(), stream.standard_normal(medians.shape)
        if self.is_observed:
            event = 0.0
        errors = [
            each.sigma_between * event + each.sigma_within * mixer @ draws
            for each, mixer, draws in zip(self.attenuations, self._mixers, local, strict=True)
        ]
        return medians * np.exp(errors)
