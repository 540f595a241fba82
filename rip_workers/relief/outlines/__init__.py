"""Areas with straight borders, in place of square cells."""
