"""`python -m planning`: solve a benchmark file."""

import argparse

from planning.commands import route, select
from planning.support.command import exit_now, new_parser, run_command

_COMMANDS = {
    "select": (select, "choose facilities and assign customers (phase I)"),
    "route": (route, "route vehicles over a CVRPLIB file (phase II)"),
}


def main(argv: list[str] | None = None) -> int:
    parser = new_parser("planning", "Solve a facility location or routing file.", "select p1.txt --gap 0")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (command, summary) in _COMMANDS.items():
        command.add_arguments(
            commands.add_parser(
                name,
                help=summary,
                description=summary,
                formatter_class=argparse.RawDescriptionHelpFormatter,
                allow_abbrev=False,
            )
        )
    args = parser.parse_args(argv)
    return run_command(lambda: _COMMANDS[args.command][0].run(args))


if __name__ == "__main__":
    exit_now(main())
