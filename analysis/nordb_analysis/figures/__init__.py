"""Figures of the analyses. Each function returns a Matplotlib figure."""
