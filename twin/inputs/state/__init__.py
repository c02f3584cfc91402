"""State files: the `keys` that a person types, what those mean (`typed`), and the part that is `saved`."""

from twin.inputs.state.load import load_state

__all__ = ["load_state"]
