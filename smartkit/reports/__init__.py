"""Running notebooks headlessly, and writing what they produce. Used through `smartkit.cli`."""
