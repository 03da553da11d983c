"""The sections of a job, each a small frozen class that the methods take as an argument."""
