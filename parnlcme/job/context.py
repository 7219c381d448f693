"""What a section may need, beside its own keys, to build its part of the grating."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from parnlcme.errors import InputError
from parnlcme.job.sections import Laboratory
from parnlcme.job.tables.reader import Samples


@dataclass(frozen=True)
class Context:
    laboratory: Laboratory | None
    tables: Mapping[str, Samples]
    # Of a device that has a length, scaled, and as seen from the defect's own origin.
    ends: tuple[float, float] | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def length(self) -> float:
        """The scaled size of the job's unit of length."""
        return self.laboratory.length() if self.laboratory else 1.0


@contextmanager
def naming(source: object, joint: str = ": ") -> Iterator[None]:
    """Put the source, if there is one, before the message of an ``InputError``."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}{joint}{error}" if source else str(error)) from None
