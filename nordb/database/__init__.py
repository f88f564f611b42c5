"""PostgreSQL: the embedded server, connections, the schema, and records as rows."""
