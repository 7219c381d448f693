"""Stability and dynamics of light trapped at defects in Bragg gratings.

The names in ``__all__`` are the public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from parnlcme.dynamics.drive import Drive as Drive
    from parnlcme.dynamics.records import Simulation as Simulation
    from parnlcme.dynamics.reduced_coefficients import (
        amplitude_coefficients as amplitude_coefficients,
    )
    from parnlcme.dynamics.simulate import simulate as simulate
    from parnlcme.errors import BranchEndError as BranchEndError
    from parnlcme.errors import ConvergenceError as ConvergenceError
    from parnlcme.errors import InputError as InputError
    from parnlcme.errors import StoppedError as StoppedError
    from parnlcme.model.apodization import GaussianApodization as GaussianApodization
    from parnlcme.model.apodization import RaisedCosineApodization as RaisedCosineApodization
    from parnlcme.model.apodization import SampledApodization as SampledApodization
    from parnlcme.model.apodization import TanhApodization as TanhApodization
    from parnlcme.model.composite import PiecewiseDefect as PiecewiseDefect
    from parnlcme.model.composite import SumDefect as SumDefect
    from parnlcme.model.device import Device as Device
    from parnlcme.model.double_well import DoubleWell as DoubleWell
    from parnlcme.model.equations import Nonlinearity as Nonlinearity
    from parnlcme.model.families import EvenDefect as EvenDefect
    from parnlcme.model.families import OddDefect as OddDefect
    from parnlcme.model.families import PhaseShift as PhaseShift
    from parnlcme.model.families import UniformGrating as UniformGrating
    from parnlcme.model.functions import FunctionDefect as FunctionDefect
    from parnlcme.model.roughness import Roughness as Roughness
    from parnlcme.model.sampled import TableDefect as TableDefect
    from parnlcme.model.soliton import GapSoliton as GapSoliton
    from parnlcme.modes.linear import LinearMode as LinearMode
    from parnlcme.modes.nonlinear import NonlinearMode as NonlinearMode
    from parnlcme.modes.poles import Pole as Pole
    from parnlcme.modes.poles import poles as poles
    from parnlcme.modes.response import linear_response as linear_response
    from parnlcme.modes.response_record import Response as Response
    from parnlcme.stability.any_grating import linear_modes as linear_modes
    from parnlcme.stability.any_grating import nonlinear_mode as nonlinear_mode
    from parnlcme.stability.any_grating import spectrum as spectrum
    from parnlcme.stability.drain import slow_drain as slow_drain
    from parnlcme.stability.driven import driven_states as driven_states
    from parnlcme.stability.driven_result import Driven as Driven
    from parnlcme.stability.eigenfunction import Eigenfunction as Eigenfunction
    from parnlcme.stability.evans import EvansFunction as EvansFunction
    from parnlcme.stability.follow import branch as branch
    from parnlcme.stability.golden_rule import golden_rule as golden_rule
    from parnlcme.stability.records import Survey as Survey
    from parnlcme.stability.spectrum import Spectrum as Spectrum
    from parnlcme.studies.gallery import figures as figures
    from parnlcme.studies.launch import run as run
    from parnlcme.studies.results import Results as Results
    from parnlcme.studies.results import load as load

# Imported on first use, so that `parnlcme --help` and `load` do not pay for numba.
_HOMES = {
    "Drive": "dynamics.drive",
    "Simulation": "dynamics.records",
    "amplitude_coefficients": "dynamics.reduced_coefficients",
    "simulate": "dynamics.simulate",
    "BranchEndError": "errors",
    "ConvergenceError": "errors",
    "InputError": "errors",
    "StoppedError": "errors",
    "GaussianApodization": "model.apodization",
    "RaisedCosineApodization": "model.apodization",
    "SampledApodization": "model.apodization",
    "TanhApodization": "model.apodization",
    "PiecewiseDefect": "model.composite",
    "SumDefect": "model.composite",
    "Device": "model.device",
    "DoubleWell": "model.double_well",
    "Nonlinearity": "model.equations",
    "EvenDefect": "model.families",
    "OddDefect": "model.families",
    "PhaseShift": "model.families",
    "FunctionDefect": "model.functions",
    "Roughness": "model.roughness",
    "TableDefect": "model.sampled",
    "GapSoliton": "model.soliton",
    "LinearMode": "modes.linear",
    "NonlinearMode": "modes.nonlinear",
    "linear_modes": "stability.any_grating",
    "nonlinear_mode": "stability.any_grating",
    "spectrum": "stability.any_grating",
    "slow_drain": "stability.drain",
    "Eigenfunction": "stability.eigenfunction",
    "EvansFunction": "stability.evans",
    "branch": "stability.follow",
    "golden_rule": "stability.golden_rule",
    "Survey": "stability.records",
    "Spectrum": "stability.spectrum",
    "UniformGrating": "model.families",
    "Pole": "modes.poles",
    "poles": "modes.poles",
    "Response": "modes.response_record",
    "linear_response": "modes.response",
    "driven_states": "stability.driven",
    "Driven": "stability.driven_result",
    "figures": "studies.gallery",
    "run": "studies.launch",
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
