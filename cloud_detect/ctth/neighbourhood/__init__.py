"""Give each pixel its own top and an uncertainty, from the pixels around it. See docs/ctth-method.md."""
