"""Pure functions between bytes and records. Nothing here knows the database."""
