"""Ways to see what the screening did, and why."""
