"""From files to files: the steps that join formats and science."""
