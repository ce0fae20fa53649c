"""The engine: from a design on a population to samples, estimates and measures. It names no method."""
