"""Running a load's tasks in worker processes, on this machine or on Dask."""
