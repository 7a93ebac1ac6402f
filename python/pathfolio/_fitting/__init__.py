"""Fitting a generator's parameters to a market, once or walking forward."""
