"""sketchd beside its peers. `tests/bench/run` installs them and runs this package."""
