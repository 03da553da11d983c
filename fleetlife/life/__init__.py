"""From annual damage to consumed and remaining life."""
