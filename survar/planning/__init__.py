"""The search behind `plan`: formulas narrow the candidates, and simulation confirms them."""
