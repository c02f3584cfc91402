"""Print the JSON Schema of scenario or state files, with which editors complete and check the keys."""

import json
import sys
from collections.abc import Sequence
from typing import Any

from planning.support.command import new_parser, run_command


def main(argv: Sequence[str] | None = None) -> int:
    parser = new_parser("twin.schema", __doc__, "> scenario.schema.json")
    parser.add_argument("kind", nargs="?", choices=("scenario", "state"), default="scenario", help="of file")
    kind = parser.parse_args(argv).kind
    return run_command(lambda: _print(kind))


def _print(kind: str) -> int:
    from twin.inputs.schema import ScenarioFile
    from twin.inputs.state.keys import StateFile

    schema = (StateFile if kind == "state" else ScenarioFile).model_json_schema()
    for key in {"planners", "plans"} & schema["properties"].keys():
        schema["properties"][key]["type"] = ["array", "string"]
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"Recovery twin {kind}"}
    print(json.dumps(_as_read(schema) | header, indent=1))
    return 0


def _as_read(node: Any) -> Any:
    """As lenient as the loader, for which a name may be written as a number."""
    if isinstance(node, list):
        return [_as_read(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {
        key: _as_read(value) for key, value in node.items() if not (key == "title" and isinstance(value, str))
    }
    return (
        node | {"type": ["string", "number"]}
        if node.get("type") == "string" and node.get("maxLength") == 500
        else node
    )


if __name__ == "__main__":
    sys.exit(main())
