"""QuakeML 1.2, read and written an event at a time."""
