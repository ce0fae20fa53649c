"""Joint inclusion probabilities, as functions of the first-order ones."""
