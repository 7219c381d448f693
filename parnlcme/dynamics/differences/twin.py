"""The scheme in NumPy: upwind differences, RK4, perfectly matched layers.

The unknown is F = E exp(i carrier T). A standing wave at that frequency is then a fixed point,
which RK4 does not damp. With D the upwind form of d/dZ for E+, and of -d/dZ for E-,

    dF/dT   = -(D F + psi) + i (kappa F_other + (V + carrier) F + N(F))
    dpsi/dT = -sigma D F - (sigma + alpha - i carrier) psi

N is the material's force. In the layers, psi divides d/dZ by 1 + sigma / (alpha - i omega): a
complex stretching of Z.
"""

from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.differences.stencil import Stencil
from parnlcme.dynamics.even_grid import Grid
from parnlcme.model.material import Material


@dataclass(frozen=True, eq=False)
class Scheme:
    grid: Grid
    stencil: Stencil
    kappa: Reals
    potential: Reals
    material: Material  # it must not absorb
    sigma: Reals
    alpha: float
    carrier: float


def upwind(scheme: Scheme, fields: Complexes) -> Complexes:
    stencil, gradient = scheme.stencil, np.empty(fields.shape, complex)
    taps = stencil.taps / (stencil.divisor * scheme.grid.spacing)
    # NumPy has a fast path for short real filters, and none for complex ones.
    for part, out in ((fields.real, gradient.real), (fields.imag, gradient.imag)):
        out[0] = np.convolve(part[0], taps[::-1])[stencil.ahead : -stencil.behind]
        out[1] = np.convolve(part[1], taps)[stencil.behind : -stencil.ahead]
    return gradient


def local_terms(scheme: Scheme, fields: Complexes, power: Reals) -> Complexes:
    shift = scheme.potential + scheme.carrier + scheme.material.steady_response(power)
    return 1j * (scheme.kappa * fields[::-1] + shift * fields)


def slope(scheme: Scheme, state: Complexes) -> Complexes:
    """``state`` has a row for each direction: F on the grid, and then psi on the two layers."""
    size, layer = scheme.grid.size, scheme.grid.layer
    fields, change = state[:, :size], np.empty_like(state)
    gradient = upwind(scheme, fields)
    change[:, :size] = local_terms(scheme, fields, fields.real**2 + fields.imag**2) - gradient
    for points, memory in (
        (np.s_[:layer], np.s_[size:-layer]),
        (np.s_[size - layer : size], np.s_[-layer:]),
    ):
        sigma, psi = scheme.sigma[points], state[:, memory]
        change[:, points] -= psi
        change[:, memory] = (1j * scheme.carrier - scheme.alpha) * psi - sigma * (
            gradient[:, points] + psi
        )
    return change


def start(scheme: Scheme, fields: Complexes) -> Complexes:
    return np.pad(fields, ((0, 0), (0, 2 * scheme.grid.layer)))


def advance(scheme: Scheme, state: Complexes, step: float, count: int) -> Complexes:
    for _ in range(count):
        first = slope(scheme, state)
        second = slope(scheme, state + step / 2 * first)
        third = slope(scheme, state + step / 2 * second)
        state = state + step / 6 * (
            first + 2 * (second + third) + slope(scheme, state + step * third)
        )
    return state


def is_stable(scheme: Scheme, step: float, kappa: float, sigma: float) -> bool:
    """Whether RK4 amplifies no wave of the linear scheme with these constant coefficients."""
    symbol, carrier = scheme.stencil.symbol / scheme.grid.spacing, scheme.carrier
    matrix = np.zeros((len(symbol), 4, 4), complex)
    for own, gradient in enumerate((symbol, symbol.conj())):
        matrix[:, own, [own, 1 - own, own + 2]] = [1j * carrier, 1j * kappa, -1]
        matrix[:, own, own] -= gradient
        matrix[:, own + 2, own] = -sigma * gradient
        matrix[:, own + 2, own + 2] = 1j * carrier - sigma - scheme.alpha
    exponents = step * np.linalg.eigvals(matrix)
    factors = np.abs(np.polyval([1 / 24, 1 / 6, 1 / 2, 1, 1], exponents))
    # Only what the time step adds counts: a frozen layer has a little growth of its own.
    return bool(np.all(factors <= np.maximum(1 + 1e-9, 1.001 * np.exp(exponents.real))))
