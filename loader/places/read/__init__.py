"""Reading the files in which people keep places and measurements."""
