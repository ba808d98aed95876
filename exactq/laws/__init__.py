"""Probability laws of counts and of times, as exact data."""
