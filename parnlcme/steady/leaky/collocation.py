"""One step of Newton's method for a quasi-mode, at a cost linear in the number of panels.

Collocation condenses each panel to a 10 by 10 map between its edges. It acts on the four real parts
of the shape, on the changes of frequency, decay rate and intensity, and on the running integrals of
three constraints: the norm, the phase, and a hyperplane that picks a point from the branch. All
panels are solved together, since one shot across the device would lose a factor exp(length).
"""

import math
from dataclasses import replace

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.boundary_values import SignedLogarithm, join_panels
from parnlcme.numerics.panels import propagate
from parnlcme.steady.leaky.profile import QuasiProfile, mirrored
from parnlcme.steady.problem import Solution, Vector, product
from parnlcme.steady.stationary import jacobian

# The states: the shape, then the three parameters, then the three integrals.
_STATES, _FREQUENCY, _INTENSITY, _INTEGRALS = 10, 4, 6, 7
_SIGNS = np.array([1, -1])[:, None, None]
_SINGULAR = "Newton's matrix is singular"


class Collocation:
    """On the panels of a profile's mesh: with a parity, only those of the right half."""

    def __init__(self, profile: QuasiProfile) -> None:
        mesh, device = profile.mesh, profile.device
        self.own = slice(0 if profile.parity is None else len(mesh) // 2, None)
        self.widths, z = mesh.widths[self.own], mesh.nodes[self.own]
        self.weights = mesh.weights[self.own] * (1 if profile.parity is None else 2)
        self.kappa, self.potential = device.kappa(z), device.potential(z) + 1j * device.loss
        self.material = profile.material

    def newton_step(
        self,
        old: QuasiProfile,
        anchor: QuasiProfile,
        normal: Vector,
        source: Complexes | None = None,
    ) -> Solution[QuasiProfile]:
        """The unknowns are the new shape and the changes of the three parameters.

        The hyperplane and the phase are those of ``anchor``. ``source`` is added to shape_Z.
        """
        inside, across = self._on_each_panel(old, source)
        shape, panels = old.shape[:, self.own], len(self.widths)
        plane = (normal.shape + np.zeros_like(old.shape))[:, self.own]
        # The constraints: the norm, the phase, and the hyperplane.
        densities = _reals([shape, 1j * anchor.shape[:, self.own], plane]) * self.weights[..., None]
        integrals = densities.reshape(3, panels, -1).swapaxes(0, 1) @ inside.reshape(panels, -1, 8)

        maps, rises = np.tile(np.eye(_STATES), (panels, 1, 1)), np.zeros((panels, _STATES))
        maps[:, :4, :_INTEGRALS], rises[:, :4] = across[..., :-1], across[..., -1]
        maps[:, _INTEGRALS:, :_INTEGRALS] = integrals[..., :-1]
        rises[:, _INTEGRALS:] = integrals[..., -1]
        # No light comes in at either end, and the integrals run from 0 to their targets.
        first, last = np.eye(_STATES)[[0, 1, 7, 8, 9]], np.eye(_STATES)[[2, 3, 7, 8, 9]]
        first[:2, :4] = _start_rows(old.parity)
        last[-1, [_FREQUENCY, _INTENSITY]] = normal.frequency, normal.intensity
        to_anchor = replace(Vector.between(old, anchor), shape=anchor.shape)
        given = np.zeros((_STATES * (panels + 1), 2))  # for the step, and for the tangent
        given[5:-5, 0] = rises.ravel()
        given[-3, 0] = (1 + np.sum(self.weights * np.abs(shape) ** 2)) / 2
        given[-1] = product(old, normal, to_anchor), 1
        joined = join_panels(maps, first, last, given, _SINGULAR)

        values = inside[..., :-1] @ joined.states[:-1, None, :_INTEGRALS]
        values[..., 0] += inside[..., -1]
        new_shape, shape_slope = (_whole(half, old.parity) for half in _shapes(values))
        step, slope = joined.states[0, _FREQUENCY:_INTEGRALS].T.tolist()
        new = replace(
            old,
            shape=new_shape,
            frequency=old.frequency + step[0],
            decay_rate=old.decay_rate + step[1],
            intensity=old.intensity + step[2],
        )
        tangent = Vector(shape_slope, frequency=slope[0], decay_rate=slope[1], intensity=slope[2])
        return Solution(new, tangent, joined.determinant.sign)

    def odd_change(self, profile: QuasiProfile) -> tuple[SignedLogarithm, Complexes]:
        """Of the linearized equations for changes of the other parity: their determinant, which
        vanishes at a pitchfork, and there their solution."""
        assert profile.parity is not None
        inside, across = propagate(self.widths, self._matrices(profile))
        given = np.zeros((4 * len(across) + 4, 2))
        given[:2] = np.eye(2)
        joined = join_panels(across, _start_rows(-profile.parity), np.eye(4)[2:], given, _SINGULAR)
        shapes = _shapes(inside @ joined.states[:-1, None])
        largest = shapes[int(np.argmax(np.abs(shapes).max(axis=(1, 2, 3))))]
        return joined.determinant, _whole(largest, -profile.parity)

    def _on_each_panel(self, old: QuasiProfile, source: Complexes | None) -> tuple[Reals, Reals]:
        """As ``propagate`` gives them, with eight columns: from the four parts of the shape, for a
        change of each parameter, and for the rest of the linearized equation."""
        shape = old.shape[:, self.own]
        turned, force = 1j * _SIGNS * shape, 1j * _SIGNS * self.material.force(shape)
        rest = -2 * old.intensity * force  # the force is cubic, so its Jacobian gives it thrice
        if source is not None:
            rest += source[:, self.own]
        forcing = _reals([turned, -1j * turned, force, rest])
        return propagate(self.widths, self._matrices(old), np.moveaxis(forcing, 0, -1))

    def _matrices(self, profile: QuasiProfile) -> Reals:
        detuning = complex(profile.frequency, -profile.decay_rate) + self.potential
        fields = math.sqrt(max(profile.intensity, 0.0)) * profile.shape[:, self.own]
        return jacobian(fields, detuning, self.kappa, self.material)


def _reals(shapes: list[Complexes]) -> Reals:
    """[n, panel, node, 4] from shapes."""
    return np.ascontiguousarray(np.moveaxis(np.array(shapes, complex), 1, -1)).view(float)


def _shapes(values: Reals) -> Complexes:
    """[n, 2, panel, node] from [panel, node, 4, n]. Contiguous, as a copy on another rank is:
    the order of a sum, and so its rounding, follows the layout."""
    return (values[:, :, ::2] + 1j * values[:, :, 1::2]).transpose(3, 2, 0, 1).copy()


def _whole(shape: Complexes, parity: complex | None) -> Complexes:
    if parity is None:
        return shape
    return np.ascontiguousarray(np.concatenate([mirrored(shape, parity), shape], axis=1))


def _start_rows(parity: complex | None) -> Reals:
    """shape+ = 0 at the left end, or shape+ = parity shape- in the middle."""
    ratio = complex(parity or 0)
    return np.array([[1, 0, -ratio.real, ratio.imag], [0, 1, -ratio.imag, -ratio.real]])
