"""Why the search of a band went as it did, as a sum of bits. The kernel sets them, and `explain` only words them."""

# Why there was no Quick Exit. The first four are in this order, and say where the departure is too large.
LARGE_AT_A = 1 << 0
LARGE_AT_B = 1 << 1
LARGE_AT_C = 1 << 2
LARGE_AT_WARMEST = 1 << 3
QUICK_EXIT_OFF = 1 << 4
IMAGER_SEES_CLOUD = 1 << 5
WINDOW_NOT_FLAT = 1 << 6  #: only looked at if there is no other reason

# Why the search started where it did.
A_LOOKS_CLEAR = 1 << 7  #: so B was judged instead
WARM_AT_C = 1 << 8
WARM_AT_START = 1 << 9
WARM = WARM_AT_C | WARM_AT_START

# Why it passed the rank below the one at which it stopped.
PASSED_STEEP = 1 << 10
PASSED_LARGE = 1 << 11
