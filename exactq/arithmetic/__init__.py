"""The five arithmetics, the precision driver and its results."""
