"""Cloud-top temperature, pressure and height from an imager, as in version 2014 of the NWC SAF's PPS.

Sections and equations are those of its Algorithm Theoretical Basis Document (SMHI 2014), "the ATBD".

Start at `retrieval`, which takes a scene through these steps, a stripe of scan lines at a time:

1. `air` cuts the image into `segments`, makes their `columns` of air, and simulates the `correction` for vapour.
2. `rows` adds the cloud type. If none is given, `mask` makes our own.
3. `arc`, the ATBD's method, or `neighbourhood`, our own, finds the tops, with `placing` and `flag_words`.

`imagery` has the values that go in and come out, and `inputs` checks them. The command enters at `pipeline`, which
reads and writes through `files`. Python enters at `cloud_detect.api.cloud_top`. The sounders use nothing from here.
"""
