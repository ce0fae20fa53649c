"""Charts as pure functions: a table in, a figure out."""
