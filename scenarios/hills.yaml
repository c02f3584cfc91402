# yaml-language-server: $schema=../docs/scenario.schema.json
# Villages on both sides of a ridge, on an invented island. It writes missions for DJI's aircraft.
#   python -m twin.run scenarios/hills.yaml
version: 1
name: Hill island

terrain: {file: hills/ground.tif, clearance_m: 30}  # heights above the sea; hills/invent.py made them
separation: {horizontal_m: 30, vertical_m: 10, time_s: 15}  # UAVs stay apart even when 15 s late
wind: {speed_m_s: 4, from_deg: 300}

aps:
  - {id: harbour, lat: 44.0020, lon: -28.0330, capacity: 500, reactivation_wh: 3}
  - {id: mill, lat: 44.0150, lon: -28.0210, capacity: 500, reactivation_wh: 3}
  - {id: lookout, lat: 44.0030, lon: -28.0035, capacity: 500, reactivation_wh: 3}
  - {id: school, lat: 44.0100, lon: -27.9840, capacity: 500, reactivation_wh: 3}
  - {id: clinic, lat: 44.0030, lon: -27.9690, capacity: 500, reactivation_wh: 3}
  - {id: quarry, lat: 43.9930, lon: -27.9800, capacity: 500, reactivation_wh: 3}
  - {id: chapel, lat: 43.9830, lon: -27.9930, capacity: 500, reactivation_wh: 3}
  - {id: farms, lat: 43.9840, lon: -28.0160, capacity: 500, reactivation_wh: 3}

devices:  # weight: the people that each stands for
  - {id: quayside, lat: 44.0035, lon: -28.0345, demand: 300, weight: 120}
  - {id: mill-lane, lat: 44.0165, lon: -28.0190, demand: 200, weight: 40}
  - {id: rangers, lat: 44.0045, lon: -28.0020, demand: 100, weight: 5}
  - {id: upper-village, lat: 44.0115, lon: -27.9820, demand: 300, weight: 150}
  - {id: wards, lat: 44.0015, lon: -27.9675, demand: 200, weight: 90}
  - {id: east-bay, lat: 44.0050, lon: -27.9670, demand: 200, weight: 110}
  - {id: cottages, lat: 43.9915, lon: -27.9780, demand: 100, weight: 25}
  - {id: south-cove, lat: 43.9815, lon: -27.9950, demand: 200, weight: 70}
  - {id: farmsteads, lat: 43.9825, lon: -28.0180, demand: 100, weight: 30}
radio: {range_m: 450}

depots:
  - {id: pier, lat: 43.9975, lon: -28.0370}
fleet:
  - {id: uav, count: 3, airframe: m30, altitude_m: 60, autopilot: dji, margin: 0.05}
