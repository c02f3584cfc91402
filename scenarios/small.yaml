# yaml-language-server: $schema=../docs/scenario.schema.json
# Small enough to solve exactly, also with the free edition of CPLEX. It compares two planners and a plan file:
#   python -m twin.run scenarios/small.yaml --planner paper --planner paper-milp --plan scenarios/small-plan.json
# With no flags, `planners` and `plans` below do the same.
version: 1
name: Small town
unit_m: 10  # metres in one unit of x and y

aps:  # disconnected unless `state` says otherwise
  - {id: school, x: 120, y: 40, capacity: 1000, reactivation_wh: 12}
  - {id: library, x: 150, y: 60, capacity: 1000, reactivation_wh: 25}
  - {id: clinic, x: 210, y: 170, capacity: 1000, reactivation_wh: 18}
  - {id: market, x: 90, y: 200, capacity: 1000, reactivation_wh: 8}
  - {id: station, x: -80, y: 150, capacity: 1000, reactivation_wh: 15}
  - {id: harbour, x: -190, y: 60, capacity: 1000, reactivation_wh: 22}
  - {id: town-hall, x: 10, y: 50, capacity: 600, reactivation_wh: 10, state: functional}
  - {id: pier, x: -210, y: 30, capacity: 1000, reactivation_wh: 10, state: destroyed}

devices:  # weight: the people that each stands for
  - {id: classrooms, x: 110, y: 30, demand: 400, weight: 30}
  - {id: east-flats, x: 140, y: 55, demand: 400, weight: 20}
  - {id: wards, x: 215, y: 180, demand: 500, weight: 80}
  - {id: care-home, x: 190, y: 160, demand: 300, weight: 40}
  - {id: stalls, x: 80, y: 210, demand: 300, weight: 10}
  - {id: north-flats, x: 110, y: 190, demand: 400, weight: 25}
  - {id: shelter, x: -70, y: 165, demand: 600, weight: 60}
  - {id: west-flats, x: -100, y: 135, demand: 300, weight: 20}
  - {id: coastguard, x: -205, y: 40, demand: 300, weight: 15}
  - {id: offices, x: 20, y: 60, demand: 400, weight: 10}

radio: {range_m: 450}

depots:
  - {id: base, x: 0, y: 0}
fleet:
  - {id: uav, count: 2, airframe: m350}
separation: {horizontal_m: 30, vertical_m: 10}  # UAVs are kept apart by heights and waits

paper: {tightness: 0.85}
planners: [paper, paper-milp]
plans: [small-plan.json]
