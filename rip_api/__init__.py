"""The front ends: command line, HTTP, web page and hot folders. Only `rip_api.client.Client` is public."""
