"""Where work runs: this thread, threads or dask. Only `remote` imports dask, and only when it is asked for."""
