"""Cloud-top temperature, pressure and height from an imager, as in version 2014 of the NWC SAF's PPS.

Sections and equations are those of its Algorithm Theoretical Basis Document (SMHI 2014), "the ATBD".
"""
