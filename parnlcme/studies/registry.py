"""The studies by name. Another package adds one with an entry point in ``parnlcme.studies``."""

from importlib import import_module
from typing import TYPE_CHECKING

from parnlcme.errors import InputError
from parnlcme.storage.layout import Layout
from parnlcme.studies.study import Study

if TYPE_CHECKING:
    from parnlcme.job.schema import Keys

BUILT_IN = {  # the module that holds each one's STUDY
    "stability": "parnlcme.studies.stability.study",
    "simulation": "parnlcme.studies.simulation.study",
    "transmission": "parnlcme.studies.transmission.study",
}


def study_of(name: str) -> Study:
    if name in BUILT_IN:
        return import_module(BUILT_IN[name]).STUDY
    from importlib.metadata import entry_points

    others = {point.name: point for point in entry_points(group="parnlcme.studies")}
    if name not in others:
        raise InputError(f"study must be one of {', '.join([*BUILT_IN, *others])}; not {name!r}")
    return others[name].load()


def keys_of(name: str) -> type["Keys"]:
    return study_of(name).keys


def layout_of(name: str) -> Layout:
    return study_of(name).layout
