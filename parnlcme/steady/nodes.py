"""The steps of a continuation, and the cubic that joins two of them."""

from dataclasses import dataclass, replace

import numpy as np

from parnlcme.linear.profile import Profile
from parnlcme.numerics.panels import Mesh
from parnlcme.steady.continuation import between, combine
from parnlcme.steady.newton import Direction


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

    def scaled(self, factor: float) -> "Node":
        """With its tangent multiplied by this factor."""
        return replace(self, tangent=combine(np.array([factor]), (self.tangent,)))


def moved(profile: Profile, direction: Direction, step: float) -> Profile:
    return replace(profile, **vars(combine(np.array([1, step]), (profile, direction))))


def difference(end: Profile, start: Profile) -> Direction:
    return combine(np.array([1, -1]), (end, start))


def cubic(start: Node, end: Node, fraction: float) -> tuple[Profile, Direction]:
    """The cubic's wave and its derivative by the fraction, on the mesh of ``end``."""
    place, slope = between(start.on(end.profile.mesh), end, fraction)
    return replace(end.profile, **vars(place)), slope
