"""Foundation health and fatigue, from tower strain and tilt."""

from fleetlife.studies.foundation.moment_del import goodman_del
from fleetlife.studies.tilt import rotational_stiffness

__all__ = ["goodman_del", "rotational_stiffness"]
