"""Turns one run's results into Markdown tables and a plot."""
