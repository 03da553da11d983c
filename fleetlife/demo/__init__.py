"""A simulated wind farm whose true damage is known."""
