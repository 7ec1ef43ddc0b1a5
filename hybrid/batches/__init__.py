"""Many solves at once, on joblib or Dask."""
