"""Damage as a function of operating conditions, fitted to the leaders."""
