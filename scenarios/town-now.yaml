# yaml-language-server: $schema=../docs/state.schema.json
# Five minutes into the mission of town.yaml, as a dispatcher might type it.
#   python -m twin.run scenarios/town.yaml --from scenarios/town-now.yaml
