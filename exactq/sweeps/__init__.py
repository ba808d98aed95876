"""Queries over a grid of a model's parameters."""
