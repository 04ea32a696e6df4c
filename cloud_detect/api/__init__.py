"""The public API, which `cloud_detect` re-exports. It checks arguments and leaves the work to the rest."""
