"""Runs that write their result to disk, and can be resumed, sharded, or sent to Slurm or Dask."""
