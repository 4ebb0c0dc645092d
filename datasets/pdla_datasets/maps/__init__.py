"""Street maps and tables of places: reading them, putting points on the network, and writing plans back."""
