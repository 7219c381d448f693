"""The keys that all studies share. docs/jobs.md is made from these and from each study's own."""

from typing import Annotated, Any, ClassVar

from msgspec import field

from parnlcme.job.device import DeviceKeys
from parnlcme.job.families import AnyDefect
from parnlcme.job.sections import Kerr, Laboratory, Section


class Keys(Section, tag_field="study", kw_only=True):
    """Each study extends these, with its name as the tag."""

    # Sections that only say how to present a result, and so may change on a resume.
    presentation: ClassVar[tuple[str, ...]] = ()

    defect: Annotated[AnyDefect | None, "The grating."] = None
    device: DeviceKeys | None = None
    nonlinearity: Kerr = field(default_factory=Kerr)
    laboratory: Laboratory | None = None
    # Taken out before conversion; it stands here for the manual and for suggestions.
    sweep: Annotated[
        dict[str, list[Any]] | None,
        'Dotted keys such as `"defect.b"`, each with a list or a range. Their product is run.',
    ] = None

    def files(self) -> list[str]:
        """The tables that the job reads."""
        sections = self.defect, self.device
        return [name for section in sections if section for name in section.files()]
