"""The printed grid of stacks, and the measuring of their colours."""
