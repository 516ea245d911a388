"""Where work runs: this process, its threads, or dask workers."""
