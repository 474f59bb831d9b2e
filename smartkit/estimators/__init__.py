"""One module per method. The `fit_` functions are exported by `smartkit`."""
