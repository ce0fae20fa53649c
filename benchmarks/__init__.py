"""Times and memory. Run them all with `make benchmark`."""
