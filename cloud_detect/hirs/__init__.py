"""ECMWF's cloud checks for HIRS: the revised scheme of 2009 and the one that it replaced.

Equations and tables are those of Krzeminski et al. (2009). Arrays of departures are indexed by channel number. A
missing departure is NaN, and each comparison is written so that NaN counts as cloud.
"""
