"""Our own cloud mask and type, from 11 and 12 µm alone, and so the same by day and night. See docs/ctth-method.md.

A first pass over the scene learns what its clear sky looks like: `expectation` has what the NWP allows, `samples` what
each cell shows, and `clear_sky` decides which cells show the ground. `detection` and `cloud_types` then judge pixels.
"""
