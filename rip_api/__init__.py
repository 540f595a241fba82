"""The ways in: command line, HTTP, web page, hot folders and a client."""
