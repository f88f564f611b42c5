"""Backups, restores, resets and checks of a whole catalog."""
