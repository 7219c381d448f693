"""What ``model = "amplitudes"`` adds to the study: its refusals, and its lines of the report."""

from collections.abc import Iterator, Sequence
from math import isnan, nan
from typing import TYPE_CHECKING

from parnlcme.api.simulation import fate_in_words
from parnlcme.api.text import with_prefix
from parnlcme.errors import InputError
from parnlcme.model.units import Scales
from parnlcme.studies.simulation.rows import MemberRow

if TYPE_CHECKING:
    from parnlcme.studies.simulation.keys import Member

_BEYOND_MODES = ("soliton", "drive")  # starts that are no mixture of modes


def require_describable(member: "Member") -> None:
    for key in _BEYOND_MODES:
        if getattr(member, key, None):
            raise InputError(
                f'model = "amplitudes" follows mixtures of linear modes, and cannot describe '
                f'a {key}: give this member model = "field"'
            )


def fate_lines(members: Sequence[MemberRow], scales: Scales | None) -> Iterator[str]:
    for member in members:
        fate = fate_in_words(member)
        if not fate:
            continue
        line = (
            f"member {member.member}, by the amplitude equations (error "
            f"{member.model_error:.0e} of the intensity): {fate}"
        )
        seconds = member.loss_time * scales.seconds if scales else nan
        yield line if isnan(seconds) else f"{line} ({with_prefix(seconds, 's')})"
