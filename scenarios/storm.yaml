# yaml-language-server: $schema=../docs/scenario.schema.json
# A storm has cut a town off, and things go wrong. docs/studies.md reads the results.
#   python -m twin.run scenarios/storm.yaml --runs 200
version: 1
name: Storm
seed: 0  # draws the town, and the faults of each run
unit_m: 10  # metres in one unit of x and y

generate: {devices: 40, aps: 14, clusters: 4}
radio: {range_m: 450}
wind: {speed_m_s: 5, from_deg: 250}  # the forecast, which the plans are made for

depots:  # UAVs queue for the one pad, and for a charged battery
  - {id: base, x: -250, y: -250, swap_s: 120, pads: 1, spare_batteries: 2, chargers: 2, charge_w: 500}
fleet:
  - {id: uav, count: 4, airframe: m30, battery_wh: 200}  # worn batteries
separation: {horizontal_m: 30, vertical_m: 10}  # UAVs are kept apart by heights and waits

events:  # these happen in every run, and no planner knows of them beforehand
  - {at_s: 0, ap_dead: ap3}  # found out only when its service fails
  - {at_s: 240, wind: {speed_m_s: 8, from_deg: 290}}  # a squall,
  - {at_s: 240, uav_lost: uav-2}  # which brings a UAV down

uncertainty:  # drawn anew for each of --runs
  service_cv: 0.25
  power_cv: 0.05
  wind_sd_m_s: 1
  wind_sd_deg: 15
  dead_ap_chance: 0.02
  uav_losses_per_hour: 0.05

replan: true  # with false, each plan is flown on as written
