"""The `pdla` command. Its flags and JSON keys are public; its Python modules are not."""

__all__: list[str] = []
