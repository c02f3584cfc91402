# yaml-language-server: $schema=../docs/scenario.schema.json
# An invented island town, placed in the open Atlantic. docs/your-city.md explains each part.
#   python -m twin.check scenarios/town.yaml
#   python -m twin.run scenarios/town.yaml
version: 1
name: Island town

aps:
  file: town/hotspots.csv
  columns: {id: Name}
  defaults: {reactivation_wh: 15, service_s: 60}
devices:
  file: town/blocks.csv
  columns: {id: Block, weight: Residents}
  defaults: {demand: 150}
radio: {range_m: 550}

no_fly:
  - {file: town/airfield.geojson}
clearance_m: 150
wind: {speed_m_s: 6, from_deg: 250}

depots:
  - {id: fire-station, lat: 47.19775, lon: -30.42182}
fleet:
  - id: uav
    count: 2
    airframe: m350
    speed_m_s: 15
    altitude_m: 60
    margin: 0.05  # of each flight's energy is left above the reserve
    autopilot: px4  # the twin flies as PX4 does, and writes its files
    max_ground_speed_m_s: 20  # these three are the most that PX4 is documented for
    climb_m_s: 5
    descent_m_s: 4
separation: {horizontal_m: 30, vertical_m: 10, time_s: 15}  # UAVs stay apart even when 15 s late
