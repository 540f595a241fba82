"""The ways in: command line, HTTP, web page and hot folders. Only `rip_api.client.Client` is public."""
