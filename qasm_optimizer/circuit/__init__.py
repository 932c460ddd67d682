"""Gates, angles, circuits and programs: the data that every other layer exchanges."""
