"""The visitor's study, and running long work."""
