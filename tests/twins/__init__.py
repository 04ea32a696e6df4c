"""Slow and obvious second implementations, which share no code with the package."""
