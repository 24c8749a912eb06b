"""Ready analyses, one .sql file each."""
