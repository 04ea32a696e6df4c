"""Settings: frozen dataclasses, their defaults, and namelists in and out."""
