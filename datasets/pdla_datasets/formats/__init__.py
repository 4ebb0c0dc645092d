"""One file for each format of instance, behind the table in `detection`."""
