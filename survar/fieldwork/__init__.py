"""A real sample: its field lists, the files that come back, and the lines for R and Stata."""
