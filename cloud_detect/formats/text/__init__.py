"""The Fortran's text formats, and the parser of their numbers."""
