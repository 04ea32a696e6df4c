"""The scheme of McNally and Watts (2003) for hyperspectral sounders, with the imager checks of Eresmaa (2014).

Ranks and positions count from 0 in the code, and from 1 in the docs. Arithmetic stays in the precision of the
observations, operation by operation, because a last bit can move a value across a threshold.
"""
