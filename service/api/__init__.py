"""The HTTP face of the service: typed routes, the live page, and who may use them."""
