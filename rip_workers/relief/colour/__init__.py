"""Filaments, the stacks that they can make, and the colour of each stack."""
