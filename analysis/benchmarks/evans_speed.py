"""D(beta), and whole spectra, against their baselines."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from timing import Ratio, best_of

import parnlcme as pn
from parnlcme.arrays import Complexes, Reals
from parnlcme.spectra.exterior import compound, volume
from parnlcme.spectra.ideal.sheets import far_plane, principal
from parnlcme.steady.bound.linearization import GROWTH_SIGNS, Linearization, linearize
from parnlcme.steady.continuation import Branch
from parnlcme.steady.lookup import problem_of

_BETA = np.linspace(-5, 5, 1024) + 0.005j
_DENSE_POINTS = 401


def kernel_ratios() -> Iterator[Ratio]:
    mode = pn.nonlinear_mode(pn.linear_modes(pn.OddDefect(1, 1, 1))[0], 1.6)
    few = _BETA[::64]
    exact = pn.EvansFunction(mode, "gauss-legendre", steps=8192)(few)

    def error(values: Complexes) -> float:
        return float(np.abs(values - exact).max() / np.abs(exact).max())

    ours = best_of(lambda: pn.EvansFunction(mode)(_BETA), 30) / len(_BETA)
    detail = f"{ours * 1e6:.1f} us at error {error(pn.EvansFunction(mode)(_BETA)[::64]):.0e}"
    plain = pn.EvansFunction(mode, "gauss-legendre", steps=512)
    theirs = best_of(lambda: plain(_BETA), 2) / len(_BETA)
    yield Ratio(
        "D(beta), set-up included",
        "the paper's scheme in numba, 512 steps",
        theirs / ours,
        200,
        f"{detail}; {theirs * 1e3:.1f} ms at {error(plain(few)):.0e}",
    )
    adaptive = _dop853(linearize(mode))
    theirs = best_of(lambda: adaptive(few), 2) / len(few)
    yield Ratio(
        "The same",
        "SciPy's DOP853",
        theirs / ours,
        3000,
        f"{theirs * 1e3:.0f} ms at {error(adaptive(few)):.0e}",
    )


def spectrum_ratios() -> Iterator[Ratio]:
    def left_mode() -> pn.LinearMode:
        return pn.linear_modes(pn.EvenDefect(1, 3))[0]

    mode = pn.nonlinear_mode(left_mode(), 0.4)
    matrix, found = _dense(linearize(mode)), pn.spectrum(mode)
    dense = best_of(lambda: np.linalg.eigvals(matrix), 2)
    miss = np.abs(1j * np.linalg.eigvals(matrix) - found.eigenvalues[0]).min()
    ours = best_of(lambda: pn.spectrum(pn.nonlinear_mode(left_mode(), 0.4)), 10)
    detail = f"{ours * 1e3:.0f} ms at error {found.errors[0]:.0e}; {dense:.1f} s at {miss:.0e}"
    yield Ratio(
        "One spectrum, from the defect alone",
        f"dense eigvals, real, of size {len(matrix)}",
        dense / ours,
        50,
        detail,
    )

    def along_the_branch() -> None:
        linear = left_mode()
        for norm in norms:
            pn.spectrum(pn.nonlinear_mode(linear, norm))

    norms = np.linspace(0.1, 0.8, 36).tolist()
    ours = best_of(along_the_branch) / len(norms)
    yield Ratio(
        "Each further norm, the mode included",
        "the same",
        dense / ours,
        200,
        f"{ours * 1e3:.1f} ms",
    )
    as_printed = best_of(lambda: np.linalg.eigvals(1j * matrix), 2)
    yield Ratio(
        "The same", "the same, in complex arithmetic", as_printed / ours, 200, f"{as_printed:.1f} s"
    )
    for name, defect in (("1", pn.OddDefect(1, 1, 1)), ("2.1 right", pn.EvenDefect(1, 3))):
        branch = Branch(problem_of(pn.linear_modes(defect)[-1]))
        branch.trace()
        middle = float(np.argmin([abs(node.profile.frequency) for node in branch.nodes]))
        edge, mid = (_cost(branch, position) for position in (len(branch.nodes) - 1.0, middle))
        yield Ratio(
            f"A mode 0.2% from the edge, experiment {name}",
            "one in mid-gap",
            edge / mid,
            10,
            f"{edge * 1e3:.0f} ms; {mid * 1e3:.0f} ms",
            at_most=True,
        )


def _cost(branch: Branch, position: float) -> float:
    return best_of(lambda: pn.spectrum(branch.mode_at(position)), 10)


def _dop853(problem: Linearization) -> Callable[[Complexes], Complexes]:
    """The coefficients are tabulated beforehand, so that each call of the slope is cheap."""
    z = np.concatenate(
        [problem.mesh.edges[:1], problem.mesh.nodes.ravel(), problem.mesh.edges[-1:]]
    )
    z = np.interp(np.arange(4 * len(z) - 3) / 4, np.arange(len(z)), z)
    table = make_interp_spline(z, np.moveaxis(compound(problem.matrix(z)), -1, 0), k=5)
    signs = np.diag(compound(np.diag(GROWTH_SIGNS)))

    def plane(beta: complex, side: int) -> Complexes:
        point = principal(problem, np.array([beta]))
        diagonal = -1j * beta * signs - (1 - 2 * side) * point.rates.sum()
        start, span = far_plane(problem, point, side)[:, 0], (z[-side], problem.centre)
        return solve_ivp(
            lambda z, y: table(z) @ y + diagonal * y, span, start, "DOP853", rtol=1e-10, atol=1e-10
        ).y[:, -1]

    return lambda betas: np.array([-volume(plane(beta, 0), plane(beta, 1)) for beta in betas])


def _dense(problem: Linearization) -> Reals:
    """On a Fourier grid, and in the real basis, where LAPACK is fastest. It gives -i beta."""
    length, count = 2 * math.log(1e6) / math.sqrt(math.prod(problem.band_edges)), _DENSE_POINTS
    z = length * (np.arange(count) - count // 2) / count
    wavenumbers = 2 * np.pi * np.fft.fftfreq(count, length / count)
    derivative = np.fft.ifft(
        1j * wavenumbers[:, None] * np.fft.fft(np.eye(count), axis=0), axis=0
    ).real
    local = np.block([[np.diag(entry) for entry in row] for row in problem.matrix(z)])
    return np.repeat(GROWTH_SIGNS, count)[:, None] * (np.kron(np.eye(4), derivative) - local)
