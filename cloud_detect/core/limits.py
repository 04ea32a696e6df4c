"""Sizes beyond which a file is refused, so that no number in it can size an allocation or a loop."""

MAX_CHANNELS = 20_000
MAX_IMAGER_CHANNELS = 64
MAX_CLUSTERS = 256
MAX_LEVELS = 1000
MAX_NUMBER_LENGTH = 100
MAX_NAMELIST_BYTES = 1 << 20
MAX_NAMELIST_VALUES = 1 << 20  #: in one group, with its repeat counts expanded
MAX_TITLE_LINES = 10_000
#: How many times its file's size a netCDF variable may be. Deflating gives at most 1,032.
MAX_EXPANSION = 2000
MAX_UNSTORED_BYTES = 1 << 26  #: a variable may be this large in any file
#: The Fortran's integers have 32 bits.
MAX_INTEGER = 2**31 - 1
#: gfortran refuses a larger repeat count.
MAX_REPEAT = 200_000_000
