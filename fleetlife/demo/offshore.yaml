# The offshore demo. All of its data is simulated; truth.csv holds each turbine's true damage.
# The water deepens to the north-east, so stress under waves differs by up to 20 % either way. The
# job is not told: the nacelles' acceleration shows it.
farm: simulated-offshore-demo
store: demo.store
output: results
layout: layout.csv
rotor: {diameter_m: 82}

tower:
  outer_diameter_m: 4.2
  wall_thickness_mm: 30

leaders:
  T01:
    files: strain/T01/*
    gauges: &ring
      unit: microstrain
      bearings_deg: {SG1: 15, SG2: 105, SG3: 195, SG4: 285}
  T02:
    files: strain/T02/*
    gauges: *ring

scada:
  files: scada/*.csv
  columns: {nacelle_acceleration: Acc_RMS}

metocean:
  files: buoy.csv
  columns: {time: Time, wave_height: Hs, wave_period: Tp, wave_direction: Mwd}

fatigue:
  curve: DNV-RP-C203:2016/D/air
  thickness_mm: 30
  safety_factor: 1.25

life:
  commissioned: 2021-06-01
  design_years: 20
