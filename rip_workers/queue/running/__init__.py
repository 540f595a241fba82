"""What a step has while it runs: its lease, its commits, and the job's records in the store."""
