"""The steps of a continuation, and the cubic that joins two of them."""

from dataclasses import dataclass, replace

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.modes.newton import Direction
from parnlcme.modes.profile import Profile
from parnlcme.numerics.panels import Mesh

# Rows: the cubics, highest power first, that carry (start, its slope, end, its slope).
HERMITE = np.array([[2.0, -3, 0, 1], [1, -2, 1, 0], [-2, 3, 0, 0], [1, -1, 0, 0]])


@dataclass(frozen=True, eq=False)
class Node:
    """A continuation step: a wave, the unit tangent on its mesh, and the arclength so far."""

    profile: Profile
    tangent: Direction
    arclength: float = 0.0
    orientation: int = 0

    def on(self, mesh: Mesh) -> "Node":
        if mesh is self.profile.mesh:
            return self
        shape = replace(self.profile, shape=np.asarray(self.tangent.shape))(mesh.nodes)
        return replace(
            self, profile=self.profile.on(mesh), tangent=replace(self.tangent, shape=shape)
        )

    def moved(self, step: float) -> Profile:
        return moved(self.profile, self.tangent, step)


def moved(profile: Profile, direction: Direction, step: float) -> Profile:
    return replace(profile, **vars(combine([1, step], (profile, direction))))


def combine(weights: Reals | list[float], parts: tuple[Profile | Direction, ...]) -> Direction:
    terms = list(zip(map(float, weights), parts, strict=True))
    return Direction(
        sum(weight * part.shape for weight, part in terms),
        sum(weight * part.frequency for weight, part in terms),
        sum(weight * part.intensity for weight, part in terms),
    )


def between(start: Node, end: Node, fraction: float) -> tuple[Profile, Direction]:
    """The cubic's wave and its derivative by the fraction, on the mesh of ``end``."""
    start, step = start.on(end.profile.mesh), end.arclength - start.arclength
    values = HERMITE @ fraction ** np.arange(3, -1, -1) * [1, step, 1, step]
    slopes = HERMITE[:, :3] @ np.array([3 * fraction**2, 2 * fraction, 1]) * [1, step, 1, step]
    parts = (start.profile, start.tangent, end.profile, end.tangent)
    return replace(end.profile, **vars(combine(values, parts))), combine(slopes, parts)
