"""How operating states and true wind are told from SCADA."""

from typing import Literal

from fleetlife.settings.fields import Positive, Section


class ScadaRules(Section):
    """How operating states and true wind are told from SCADA."""

    production_above_kw: float = 0
    """A window with more mean power than this is production."""
    cut_in_m_s: Positive = 4
    """Cut-in wind speed. Standing still well above it is parked, and below it idling."""
    cut_out_m_s: Positive = 25
    """Cut-out wind speed, for climates other than the recorded one."""
    anemometer_correction: Literal["none", "power_curve"] = "none"
    """Whether to correct the anemometers that their turbines' power shows to be biased. With
    none, a bias that may lower damage widens the interval instead."""
