"""`python -m planning`: solve a benchmark file."""

import argparse

from planning.commands import route, select
from planning.support.command import add_version, exit_now, new_parser, run_command

_COMMANDS = {
    "select": (select, "choose facilities and assign customers (phase I)", "p1.txt --gap 0"),
    "route": (route, "route vehicles over a CVRPLIB or TSPLIB file", "A-n32-k5.vrp --vehicles 5"),
}


def main(argv: list[str] | None = None) -> int:
    parser = new_parser("planning", "Solve a facility location or routing file.", "select p1.txt --gap 0")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (command, summary, example) in _COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"example:\n  python -m planning {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        add_version(subparser)
        command.add_arguments(subparser)
    args = parser.parse_args(argv)
    return run_command(lambda: _COMMANDS[args.command][0].run(args))


if __name__ == "__main__":
    exit_now(main())
