"""Tables that test the damage model and explain its results."""
