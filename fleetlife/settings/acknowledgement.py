"""Findings that the user has looked into."""

from typing import Annotated

from pydantic import AfterValidator, Field

from fleetlife.findings import known_code
from fleetlife.settings.fields import Listed, Name, Section


class Acknowledgement(Section):
    """A finding that stays in the results, with a reason, but does not fail `run --fail-on`."""

    code: Annotated[str, AfterValidator(known_code)]
    """The finding's code."""
    turbine: Annotated[tuple[Name, ...], Listed] = ()
    """One turbine or several. Without it, every turbine, except that an alarm needs its name."""
    reason: Annotated[str, Field(min_length=1, max_length=2000)]
    """Why it is accepted. The report shows it."""
