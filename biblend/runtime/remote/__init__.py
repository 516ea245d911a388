"""Workers in other processes, through dask."""
