"""Two real nodes on loopback, with the equipment around them."""
