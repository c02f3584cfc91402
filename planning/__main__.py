"""`python -m planning`: solve a benchmark file."""

from functools import partial

from planning.commands import route, select
from planning.support.command import exit_now, new_parser, run_command

_COMMANDS = {
    "select": (select, "choose facilities and assign customers (phase I)", "p1.txt --gap 0"),
    "route": (route, "route vehicles over a CVRPLIB or TSPLIB file", "A-n32-k5.vrp --vehicles 5"),
}


def main(argv: list[str] | None = None) -> int:
    parser = new_parser("planning", "Solve a facility location or routing file.", "select p1.txt --gap 0")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (command, summary, example) in _COMMANDS.items():
        make = partial(commands.add_parser, name, help=summary)
        command.add_arguments(new_parser(f"planning {name}", summary, example, make))
    args = parser.parse_args(argv)
    return run_command(lambda: _COMMANDS[args.command][0].run(args))


if __name__ == "__main__":
    exit_now(main())
