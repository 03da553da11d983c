"""The fleet-leader method: from the leaders' measured damage to every turbine's."""
