"""Speed and accuracy beside the peers, as ratios within one run: `python -m benchmarks [WORD…]`."""
