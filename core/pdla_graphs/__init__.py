"""Graph intake and drawing that the front ends share. Nothing here is public."""

__all__: list[str] = []
