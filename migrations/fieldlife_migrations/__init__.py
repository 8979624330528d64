"""Alembic migrations of the job database. `fieldlife migrate` applies them."""

# Oldest first. Listed here so that a database can be recognised without the time it takes to import Alembic.
REVISIONS = ("0001", "0002")
