# yaml-language-server: $schema=../docs/scenario.schema.json
# Clusters of devices have lost their access points (APs). Two UAVs fly out from a depot off to the south-west.
version: 1
name: Peripheral depot
seed: 0  # another seed draws another town
unit_m: 10  # metres in one unit of x and y

# Drawn at random. For a real place, list `aps` and `devices`, inline or in CSV files.
generate: {devices: 400, aps: 36, clusters: 5}
radio: {range_m: 450}  # how far an AP reaches

depots:
  - {id: base, x: -250, y: -250, swap_s: 120}  # a battery swap takes two minutes
fleet:
  - {id: uav, count: 2, depot: base, airframe: m350}  # named uav-1 and uav-2
separation: {horizontal_m: 30, vertical_m: 10}  # UAVs are kept apart by heights and waits

paper: {tightness: 0.85}  # the paper's routes are 85% full on average
