"""The methods of the optional studies."""
