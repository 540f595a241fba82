"""Jobs and their steps as rows of the database."""
