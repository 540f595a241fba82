"""The keeper's threads that deliver to printers and call the webhook. They take no worker's slot."""
