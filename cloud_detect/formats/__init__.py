"""File formats: bytes to arrays and back, with no science."""
