"""The stages that answer a request, and print nothing."""
