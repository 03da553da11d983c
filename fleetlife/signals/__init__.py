"""From a leader's gauge readings to its 10-minute record of damage, on arrays and frames."""
