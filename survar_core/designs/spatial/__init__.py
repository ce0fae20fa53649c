"""Designs that spread a sample over a map, or balance it on known totals."""
