"""Runs: a generator or any weights, walked along a market."""
