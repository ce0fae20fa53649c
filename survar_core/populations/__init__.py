"""Finite populations: the type, generators, and new ones made from old."""
