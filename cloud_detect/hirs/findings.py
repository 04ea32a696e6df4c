"""What the checks found in one channel, as a sum of bits."""

from cloud_detect.runtime import jit

STEEP = 1  #: the gradient from the channel above is beyond its threshold
LARGE = 2  #: the departure is beyond `sigma_factor` standard deviations
CONFIRMED = 4  #: a signature here would count
OUTSIDE_WINDOW_LIMITS = 8
WARM_CLOUD = 16  #: of the window channel only: cloud was taken to be warmer than the surface


@jit.helper
def channel_findings(steep: bool, large: bool, confirmed: bool) -> int:
    """Return the bits for the outcome of a gradient check in one channel."""
    # No branches, since this runs for each channel and the outcomes are hard to predict.
    return STEEP * steep | LARGE * large | CONFIRMED * confirmed
