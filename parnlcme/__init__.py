"""Stability and dynamics of light trapped at defects in Bragg gratings.

The names in ``__all__``, which ``__init__.pyi`` lists, are the public interface. Every submodule is
private.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
