"""The questions after the first plan: a sweep, a given plan's worst case, a backtest."""
