"""The public functions, which `fleetlife` exports."""
