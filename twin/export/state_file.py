"""A state as the text of its file."""

import json

from twin.inputs.state.saved import document_of
from twin.model.state import MissionState
from twin.model.world import World


def state_text(world: World, state: MissionState) -> str:
    """The part that a person could have typed is laid out for reading. The rest has a line for each key."""
    document = document_of(world, state)
    lines = ",\n".join(f'    "{key}": {json.dumps(value)}' for key, value in document.pop("saved").items())
    return json.dumps(document, indent=2, allow_nan=False)[:-2] + f',\n  "saved": {{\n{lines}\n  }}\n}}\n'
