"""Former names."""

from cloud_detect.formats.reader import Reader
from cloud_detect.formats.writers import FlagContents

__all__ = ["FlagContents", "Reader"]
