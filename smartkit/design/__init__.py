"""What a trial's design is. `Design` is exported by `smartkit`."""
