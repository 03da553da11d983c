"""Compression fatigue of concrete and UHPFRC towers."""

from fleetlife.studies.concrete.models import fib_log_cycles, fit_sn_line, uhpfrc_log_cycles

__all__ = ["fib_log_cycles", "fit_sn_line", "uhpfrc_log_cycles"]
