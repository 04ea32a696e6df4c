"""ODB-2, the table format of ECMWF, the Met Office and ACCORD. A row is one channel of one spectrum."""
