"""A digital twin that flies UAV plans and tells when people are back online."""

__all__: list[str] = []
