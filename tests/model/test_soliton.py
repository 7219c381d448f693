import numpy as np
import pytest

import parnlcme as pn
from parnlcme.model.equations import intensity_density


@pytest.mark.parametrize("kappa", [1.0, -2.0])
@pytest.mark.parametrize("kerr", [(1, 2), (0, 1), (0.1, 1), (-1, -2)])
@pytest.mark.parametrize(("velocity", "delta"), [(0, 1.2), (0.5, 2.5), (-0.9, 0.4)])
def test_soliton_solves_the_equations(velocity, delta, kerr, kappa):
    soliton = pn.GapSoliton(velocity, delta, kappa, pn.Nonlinearity(*kerr))
    z, time, h = np.linspace(-40, 40, 16001), 0.3, 1e-6
    fields = soliton.fields(z, time)
    for own, direction in ((0, 1), (1, -1)):
        ahead, behind = (soliton.fields(z + direction * s, time + s)[own] for s in (h, -h))
        shift = kerr[0] * abs(fields[own]) ** 2 + kerr[1] * abs(fields[1 - own]) ** 2
        residual = 1j * (ahead - behind) / (2 * h) + kappa * fields[1 - own] + shift * fields[own]
        assert abs(residual).max() < 1e-7
    assert intensity_density(fields).sum() * (z[1] - z[0]) == pytest.approx(soliton.intensity)
