"""Stability and dynamics of light trapped at defects in Bragg gratings.

The names in ``__all__`` are the public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from parnlcme.dynamics.records import Simulation as Simulation
    from parnlcme.dynamics.simulate import simulate as simulate
    from parnlcme.errors import BranchEndError as BranchEndError
    from parnlcme.errors import ConvergenceError as ConvergenceError
    from parnlcme.errors import InputError as InputError
    from parnlcme.errors import StoppedError as StoppedError
    from parnlcme.model.composite import PiecewiseDefect as PiecewiseDefect
    from parnlcme.model.composite import SumDefect as SumDefect
    from parnlcme.model.double_well import DoubleWell as DoubleWell
    from parnlcme.model.equations import Nonlinearity as Nonlinearity
    from parnlcme.model.families import EvenDefect as EvenDefect
    from parnlcme.model.families import OddDefect as OddDefect
    from parnlcme.model.functions import FunctionDefect as FunctionDefect
    from parnlcme.model.sampled import TableDefect as TableDefect
    from parnlcme.model.soliton import GapSoliton as GapSoliton
    from parnlcme.modes.linear import LinearMode as LinearMode
    from parnlcme.modes.linear import linear_modes as linear_modes
    from parnlcme.modes.lookup import nonlinear_mode as nonlinear_mode
    from parnlcme.modes.nonlinear import NonlinearMode as NonlinearMode
    from parnlcme.stability.eigenfunction import Eigenfunction as Eigenfunction
    from parnlcme.stability.evans import EvansFunction as EvansFunction
    from parnlcme.stability.follow import branch as branch
    from parnlcme.stability.golden_rule import golden_rule as golden_rule
    from parnlcme.stability.records import Survey as Survey
    from parnlcme.stability.spectrum import Spectrum as Spectrum
    from parnlcme.stability.spectrum import spectrum as spectrum
    from parnlcme.studies.gallery import figures as figures
    from parnlcme.studies.launch import run as run
    from parnlcme.studies.results import Results as Results
    from parnlcme.studies.results import load as load

# Imported on first use, so that `parnlcme --help` and `load` do not pay for numba.
_HOMES = {
    "BranchEndError": "errors",
    "ConvergenceError": "errors",
    "InputError": "errors",
    "PiecewiseDefect": "model.composite",
    "SumDefect": "model.composite",
    "DoubleWell": "model.double_well",
    "Nonlinearity": "model.equations",
    "EvenDefect": "model.families",
    "OddDefect": "model.families",
    "FunctionDefect": "model.functions",
    "TableDefect": "model.sampled",
    "GapSoliton": "model.soliton",
    "LinearMode": "modes.linear",
    "linear_modes": "modes.linear",
    "nonlinear_mode": "modes.lookup",
    "NonlinearMode": "modes.nonlinear",
    "Eigenfunction": "stability.eigenfunction",
    "EvansFunction": "stability.evans",
    "golden_rule": "stability.golden_rule",
    "branch": "stability.follow",
    "Survey": "stability.records",
    "Spectrum": "stability.spectrum",
    "spectrum": "stability.spectrum",
    "StoppedError": "errors",
    "simulate": "dynamics.simulate",
    "Simulation": "dynamics.records",
    "run": "studies.launch",
    "figures": "studies.gallery",
    "Results": "studies.results",
    "load": "studies.results",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'parnlcme' has no attribute {name!r}")
    return getattr(import_module(f"parnlcme.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
