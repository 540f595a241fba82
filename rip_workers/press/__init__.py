"""A machine's measured tone and spread, and the corrections that follow from them."""
