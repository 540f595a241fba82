"""The keys of a ticket, one module per subject."""
