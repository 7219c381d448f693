"""The spectrum of any wave, with the error of its grating's own data."""

from numbers import Real

from parnlcme.errors import InputError
from parnlcme.model.table_error import Reading
from parnlcme.spectra.device.eigenproblem import quasi_spectrum
from parnlcme.spectra.eigenproblem import Share, alone
from parnlcme.spectra.ideal.eigenproblem import ideal_spectrum
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.settings import Integrator, Method, Search
from parnlcme.spectra.table_error import with_table_error
from parnlcme.steady.bound.linearization import Wave
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.leaky.mode import QuasiMode
from parnlcme.steady.readings import mode_on


def spectrum(
    wave: Wave | QuasiMode, integrator: Integrator = "transfer", *, refinement: int = 0
) -> Spectrum:
    """Find every unstable eigenvalue, and the real ones in the gap, of a mode or a gap soliton.

    Of a ``QuasiMode`` only the growing eigenvalues are listed. They are relative to the decaying
    mode, so a perturbation that merely decays more slowly counts as growing.

    Args:
        wave: a ``NonlinearMode`` or a ``GapSoliton``.
        integrator: "transfer", or the paper's far slower "gauss-legendre".
        refinement: how often to double the grid and the contour, as a check.
    Returns:
        A ``Spectrum``. One that cannot be decided is "unresolved", with the reason.
    Raises:
        InputError: for another kind of wave, integrator or refinement.
    Example:
        >>> import parnlcme as pn
        >>> pn.spectrum(pn.nonlinear_mode(pn.linear_modes(pn.EvenDefect(b=1, k=3))[0], 0.4)).verdict
        'unstable'
    """
    if not (isinstance(refinement, Real) and refinement in range(9)):
        raise InputError(f"refinement must be a whole number from 0 to 8, not {refinement!r}")
    return find_spectrum(wave, Search(Method(integrator), refinement=int(refinement)))


def find_spectrum(wave: Wave | QuasiMode, search: Search, share: Share = alone) -> Spectrum:
    if isinstance(wave, QuasiMode):  # one of its contours is too cheap to share

        def of_device(reading: Reading) -> Spectrum:
            return quasi_spectrum(mode_on(reading, wave), search)

        return with_table_error(quasi_spectrum(wave, search), wave.device, of_device)

    def of_defect(reading: Reading) -> Spectrum:
        return ideal_spectrum(mode_on(reading, wave), search, share)

    found = ideal_spectrum(wave, search, share)
    if isinstance(wave, NonlinearMode):
        return with_table_error(found, wave.defect, of_defect)
    return found
