"""Backtests, live scores and the climatic correction."""
