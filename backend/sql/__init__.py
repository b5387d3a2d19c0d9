"""The records in SQLite or PostgreSQL. Importing this loads SQLAlchemy, which is slow."""
