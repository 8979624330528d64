"""Life distributions, and the transforms of time that relate them."""
