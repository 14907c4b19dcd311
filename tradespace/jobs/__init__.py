"""Runs that write to disk: resumed, sharded, or spread over Slurm or Dask."""
