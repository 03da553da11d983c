"""A module for each file format other than plain delimited text."""
