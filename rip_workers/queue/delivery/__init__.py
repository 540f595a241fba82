"""The supervisor's threads that deliver to printers and call the webhook. They use no worker slot."""
