"""Studies, backtests, model checks and yield figures."""
