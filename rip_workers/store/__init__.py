"""The object store, the tables and their migrations."""
