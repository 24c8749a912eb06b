"""Loading input files into the warehouse: discover, plan, run."""
