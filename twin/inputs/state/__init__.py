"""State files: the `keys` to type, what they mean (`typed`), what is `saved`, and `version_1`."""

from twin.inputs.state.load import load_state

__all__ = ["load_state"]
