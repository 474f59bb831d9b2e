"""Reading and checking trial data. `read_trial` and `Trial` are exported by `smartkit`."""
