"""What the checks found in one channel, as a sum of bits."""

STEEP = 1  #: the gradient from the channel above is beyond its threshold
LARGE = 2  #: the departure is beyond so many sigmas
CONFIRMED = 4  #: a signature here would count
OUTSIDE_WINDOW_LIMITS = 8
