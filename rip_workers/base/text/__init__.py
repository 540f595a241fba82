"""Reading the text files that users supply."""
