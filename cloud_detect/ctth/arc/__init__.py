"""The ATBD's method for thin and broken cloud: one arc, and so one top, for each segment."""
