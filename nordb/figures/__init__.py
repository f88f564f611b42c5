"""Figures: functions from records to a Matplotlib figure, with no global state and no network."""
