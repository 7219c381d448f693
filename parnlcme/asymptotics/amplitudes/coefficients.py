"""The coefficients of the amplitude equations, and their derivation.

Write the equations as i dE/dT = H E - N(E, E, E), with the modes H phi_j = omega_j phi_j. A triple
t = (j, k, l), j <= k, has the monomial m_t = a_j a_k conj(a_l), the frequency
nu_t = omega_j + omega_k - omega_l, and the source F_t = N(phi_j, phi_k, phi_l), twice if j < k. Put

    E = sum a_j phi_j + sum m_t chi_t + ...,        i da_m/dT = omega_m a_m - f_m(a).

**Third order.** (H - nu_t) chi_t = F_t - sum' Q_tm phi_m and f_m = sum' Q_tm m_t, with the overlaps
Q_tm = <phi_m, F_t>. The primed sums hold the terms that are resonant or nearly so, |nu_t - omega_m|
< window: Kerr shifts and four-wave mixing. All others stay in chi_t, the outgoing solution.

**Fifth order.** chi acts back through 2 N(chi, E, E) + N(E, E, chi). With the responses
G_st = <F_s, chi_t> and y_s = sum G_st m_t, over the pairs with |nu_s - nu_t| < window,

    f_m += sum_s  conj(dm_s/da_m) y_s + conj(y_s) dm_s/dconj(a_m).

Re G shifts frequencies. Im G_tt = P_t / 2, where P_t is the outflow of chi_t: at the rate
P_t |m_t|^2, one quantum each of j and k becomes one of l and one of radiation. G is made symmetric,
which changes it only at the next order, so that Re G conserves the intensity exactly.

**Seventh order**, for the outflows alone. The intensity I_x adds to the source at nu_t all terms
of 2 N(chi, phi, phi) + N(phi, phi, chi) with the monomial m_t I_x, say F'. It also moves nu_t by
the Kerr shifts. Since P = 2 <F, Im (H - nu - i0)^-1 F>,

    dP_t/dI_x = 4 <Im chi_t, Re F'> + (dP_t/dnu) (dnu_t/dI_x).

**The start** lacks the continuum's part of chi, or has another, eta. The difference leaves as a
free wave, and kicks the amplitudes once. Integrating the fifth-order terms from T = 0 gives

    da_m = sum_s  conj(dm_s/da_m) z_s - conj(z_s) dm_s/dconj(a_m),   z_s = chi_s . eta - Z_st m_t,

where Z_st is G_ts / (nu_s - nu_t), or dG_st/dnu within the window, both of the continuum alone.

On a device the modes leak, and their duals are their time reverses (E-, E+). Then Q is complex, and
Im Q is the change of the leakage with intensity. Higher orders take the planar part of each mode.
The ends reflect, so P has fringes in nu that a Kerr shift may cross: there P(nu) is a table.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.asymptotics.amplitudes.basis import Basis
from parnlcme.asymptotics.amplitudes.integrals import Integrals, Terms, kerr_shifts
from parnlcme.errors import InputError

_MOST_VALUES = 2e7  # triples times nodes: about 1 GB
_MODE_ERROR = 1e-10  # relative, of the modes' shapes


@dataclass(frozen=True, eq=False)
class Coefficients:
    """For the modes ``followed``, which the entries of ``triples`` count."""

    basis: Basis
    followed: Integers
    window: float
    triples: Integers
    frequencies: Reals  # nu
    values: Terms
    errors: Terms  # the change on a mesh twice as coarse, and that of the modes themselves
    waves: Complexes  # chi[t] as (E+, E-), at the nodes of the basis's mesh
    fringes: Reals  # [t, :]: P_t at even steps from nu - window / 2 to nu + window / 2, over P_t

    @cached_property
    def detunings(self) -> Reals:
        """omega_m - nu_t, for every mode of the medium."""
        return self.basis.frequencies - self.frequencies[:, None]

    @cached_property
    def kerr(self) -> Complexes:
        """K[m, x]: the frequency of mode m is omega_m - sum K[m, x] I_x."""
        return kerr_shifts(self.values.overlaps[:, self.followed], self.triples)

    @property
    def kerr_errors(self) -> Reals:
        return kerr_shifts(self.errors.overlaps[:, self.followed], self.triples)

    @property
    def radiating(self) -> Reals:
        return self.values.outflows.sum(axis=0) > self.errors.outflows.sum(axis=0)

    @property
    def trivial(self) -> Reals:
        """Which triples give back the quantum that they take, so that nu is a mode's frequency."""
        return (self.triples[:, :2] == self.triples[:, 2:]).any(axis=1)


def coefficients(basis: Basis, followed: Integers, window: float) -> Coefficients:
    if len(followed) ** 2 * (len(followed) + 1) * basis.mesh.nodes.size > _MOST_VALUES:
        raise InputError(
            f"the coefficients of {len(followed)} modes of this defect need too much memory: "
            f"start from fewer modes, or use the field model"
        )
    coarse = Integrals(basis, followed, window, basis.mesh)
    fine = Integrals(basis, followed, window, basis.mesh.split(np.array(2)))
    rough = vars(coarse.terms())
    values = fine.terms()
    changes = {name: np.abs(value - rough[name]) for name, value in vars(values).items()}
    for name in ("overlaps", "absorbing", "responses", "slopes"):
        changes[name] += _MODE_ERROR * np.abs(rough[name]).max()
    noise = _MODE_ERROR * np.abs(values.overlaps).max()  # of the amplitude that leaves
    changes["outflows"] += (values.outflows > 0) * noise * (2 * np.sqrt(values.outflows) + noise)
    standing, running = coarse.standing, coarse.running
    waves = np.stack([standing + 1j * running, standing.conj() + 1j * running.conj()], axis=1)
    errors = Terms(**changes)
    fringes = coarse.fringes(values.outflows.sum(axis=0))
    return Coefficients(
        basis, followed, window, fine.triples, fine.nu, values, errors, waves, fringes
    )
