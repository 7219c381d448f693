"""The scheme in NumPy: discontinuous Galerkin elements, upwind fluxes, RK4.

The unknown is F = E exp(i carrier T). Let D be d/dZ for F+ and -d/dZ for F-, within each element.
At the node where light enters an element, D also holds (F - F_before) / (that node's weight),
with F_before from the element before, or from outside the grid: the drive, or nothing. So light
leaves a device exactly, and the fields may have a kink at any edge. With kappa- = conj(kappa),

    dF/dT   = -(D F + psi) + i (kappa+- F_other + (V + carrier + i loss) F + N(F))
    dpsi/dT = -sigma D F - (sigma + alpha - i carrier) psi

N is the material's force. psi lives in the layers of an infinite grating: see differences/twin.py.
"""

from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.elements.grid import DERIVATIVE, WEIGHTS, ElementGrid
from parnlcme.model.material import Material

# RK4's stages are g, g + k g' / 2, g + k g' / 2 + k^2 g'' / 4, and g + k g' + k^2 g'' / 2 +
# k^3 g''' / 4 for a step k. A drive must enter in that form: its plain values would give order 2.
_TAYLOR = np.array([[1, 0, 0, 0], [1, 1 / 2, 0, 0], [1, 1 / 2, 1 / 2, 0], [1, 1, 1, 3 / 2]])
_SAMPLED = np.array([-0.5, 0, 0.5, 1])
_TO_STAGES = _TAYLOR @ np.linalg.inv(np.vander(_SAMPLED, increasing=True))


@dataclass(frozen=True, eq=False)
class ElementScheme:
    grid: ElementGrid
    kappa: Complexes
    potential: Reals
    material: Material
    sigma: Reals
    alpha: float = 0.0
    carrier: float = 0.0  # with a drive, its frequency
    loss: float = 0.0
    drive: Drive | None = None


def inflow(drive: Drive, step: float, first: int, count: int) -> Reals:
    """F+ at the left end, for each stage of ``count`` steps."""
    values = drive.envelope(step / 2 * np.arange(2 * first - 1, 2 * (first + count) + 1))
    return sum(values[k : k + 2 * count : 2, None] * _TO_STAGES[:, k] for k in range(4))  # type: ignore[return-value]


def upwind(grid: ElementGrid, fields: Complexes, entering: float = 0.0) -> Complexes:
    forward, backward = fields
    gradient = np.array([forward @ DERIVATIVE.T, -backward @ DERIVATIVE.T])
    gradient[0, :, 0] += (forward[:, 0] - np.append(entering, forward[:-1, -1])) / WEIGHTS[0]
    gradient[1, :, -1] += (backward[:, -1] - np.append(backward[1:, 0], 0)) / WEIGHTS[-1]
    return gradient / grid.widths[:, None]


def slope(scheme: ElementScheme, state: Complexes, entering: float = 0.0) -> Complexes:
    """``state`` is F+, F-, psi+ and psi-."""
    fields, psi = state[:2], state[2:]
    detuning = scheme.potential + scheme.carrier + 1j * scheme.loss
    coupled = np.array([scheme.kappa, scheme.kappa.conj()]) * fields[::-1]
    stretched = upwind(scheme.grid, fields, entering) + psi
    memory = (1j * scheme.carrier - scheme.alpha) * psi - scheme.sigma * stretched
    local = coupled + detuning * fields + scheme.material.force(fields)
    return np.concatenate([1j * local - stretched, memory])


def advance(scheme: ElementScheme, fields: Complexes, step: float, count: int) -> Complexes:
    """From T = 0."""
    state = np.concatenate([fields, 0 * fields]).astype(complex)
    inflows = inflow(scheme.drive, step, 0, count) if scheme.drive else np.zeros((count, 4))
    for entering in inflows:
        first = slope(scheme, state, entering[0])
        second = slope(scheme, state + step / 2 * first, entering[1])
        third = slope(scheme, state + step / 2 * second, entering[2])
        fourth = slope(scheme, state + step * third, entering[3])
        state = state + step / 6 * (first + 2 * (second + third) + fourth)
    return state[:2]
