"""Scoring other people's numbers: how many digits are right, and where and how they break."""
