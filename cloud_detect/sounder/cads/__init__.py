"""The detectors that release 3.2 adds: aerosol types, trace gas and land."""
