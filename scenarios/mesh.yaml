# yaml-language-server: $schema=../docs/scenario.schema.json
# An invented valley, whose APs reach the outside only through one another. Most still have power, yet
# serve nobody: the storm took out the relays between them and the exchange. One visit brings a district back.
#   python -m twin.run scenarios/mesh.yaml
version: 1
name: Valley mesh

aps:
  - {id: exchange, x: 0, y: 0, capacity: 100, reactivation_wh: 10, state: functional, gateway: true}
  # Relays, which have no devices of their own.
  - {id: ridge, x: 1100, y: 900, capacity: 0, reactivation_wh: 10}
  - {id: mast, x: 1200, y: -300, capacity: 0, reactivation_wh: 10, state: destroyed}
  - {id: silo, x: 600, y: -1100, capacity: 0, reactivation_wh: 10}
  - {id: pylon, x: 1600, y: -1400, capacity: 0, reactivation_wh: 10}
  # The upper town, behind the ridge.
  - {id: school, x: 2100, y: 1300, capacity: 100, reactivation_wh: 10, state: functional}
  - {id: market, x: 2800, y: 1700, capacity: 100, reactivation_wh: 10, state: functional}
  - {id: chapel, x: 2900, y: 950, capacity: 100, reactivation_wh: 10, state: functional}
  - {id: farms, x: 3700, y: 1300, capacity: 100, reactivation_wh: 10}
  # The harbour. Its mast is destroyed, so it needs both the silo and the pylon.
  - {id: clinic, x: 2500, y: -700, capacity: 100, reactivation_wh: 10, state: functional}
  - {id: quay, x: 3200, y: -1200, capacity: 100, reactivation_wh: 10, state: functional}
  - {id: beacon, x: 3500, y: -350, capacity: 100, reactivation_wh: 10, state: functional, range_m: 450}

backhaul:
  links:
    - [exchange, ridge]
    - [ridge, school]
    - [school, market]
    - [school, chapel]
    - [market, farms]
    - [chapel, farms]
    - [exchange, mast]
    - [mast, clinic]
    - [exchange, silo]
    - [silo, pylon]
    - [pylon, clinic]
    - [clinic, quay]
    - [clinic, beacon]

weights_are_people: true
devices:
  - {id: old-street, x: -150, y: 190, demand: 10, weight: 40}
  - {id: school-lane, x: 1980, y: 1520, demand: 10, weight: 120}
  - {id: terraces, x: 2120, y: 1050, demand: 10, weight: 90}
  - {id: market-square, x: 2720, y: 1930, demand: 10, weight: 160}
  - {id: high-street, x: 3020, y: 1830, demand: 10, weight: 110}
  - {id: chapel-row, x: 2930, y: 710, demand: 10, weight: 80}
  - {id: farmsteads, x: 3900, y: 1150, demand: 10, weight: 30}
  - {id: wards, x: 2400, y: -460, demand: 10, weight: 70}
  - {id: fishers, x: 3100, y: -1430, demand: 10, weight: 90}
  - {id: warehouses, x: 3440, y: -1220, demand: 10, weight: 50}
  - {id: headland, x: 3850, y: -180, demand: 10, weight: 40}
radio: {range_m: 300}

depots:
  - {id: station, x: -100, y: 1100}
fleet:
  - {id: uav, count: 1, airframe: m350}
