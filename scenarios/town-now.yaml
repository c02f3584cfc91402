# yaml-language-server: $schema=../docs/state.schema.json
# Five minutes into the mission of town.yaml, as a dispatcher might type it.
#   python -m twin.run scenarios/town.yaml --from scenarios/town-now.yaml
version: 1
time_s: 300
restored: {Town hall: 110, Station: 125, Primary school: 240, Campsite: 265}
uavs:
  - {id: uav-1, lat: 47.1866, lon: -30.3926, charge: 50%, next: [Boatyard]}  # it has drawn far more than planned
  - {id: uav-2, servicing: Library, since_s: 280, charge: 82%}
wind: {speed_m_s: 7, from_deg: 270}
plan:
  sorties:
    - {uav: uav-1, stops: [Boatyard, Ferry pier, East church, High school, Sports hall]}
    - {uav: uav-2, stops: [Mill, North farm, Clinic, Market]}
