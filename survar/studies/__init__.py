"""A study, and the forms in which it is kept."""
