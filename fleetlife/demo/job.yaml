# The demo farm. All of its data is simulated; truth.csv and truth_life.csv hold the truth.
farm: simulated-demo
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
    gauges:
      unit: microstrain
      bearings_deg: {SG1: 15, SG2: 105, SG3: 195, SG4: 285}
    tilt: {x: TiltX, y: TiltY, unit: mrad}
  T02:
    files: strain/T02/*
    gauges:
      unit: microstrain
      bearings_deg: {SG1: 15, SG2: 105, SG3: 195, SG4: 285}
    tilt: {x: TiltX, y: TiltY, unit: mrad}

scada:
  files: scada/*.csv
  columns: {time: Time, turbine: Turbine, wind_speed: Ws_avg, wind_speed_std: Ws_std, power: P_avg, yaw: Ya_avg}

fatigue:
  curve: DNV-RP-C203:2016/D/air
  thickness_mm: 30
  safety_factor: 1.25

life:
  commissioned: 2010-06-01
  design_years: 20
  reference_wind: {files: reference_wind.parquet}
  design: {iec_class: IIIA}
  reliability: {target_index: 3.3}

studies:
  foundation: {minimum_stiffness_gnm_per_rad: 40}
  campaign: {}
  frequency: {}
  extremes: {}
  # As if the same moment bore on a concrete section below the steel.
  concrete: {strength_mpa: 60, prestress_mpa: 15, dead_load_mpa: 1, stress_ratio: 0.1}
  blade: {rotor_radius_m: 41, root_diameter_m: 2.1}
  crack: {}
  economics: {threshold: 39.14}
