"""Cloud and aerosol detection for infrared sounders.

Only the names in ``__all__`` are public. The submodules are private and may change in any release.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
