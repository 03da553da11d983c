# An offshore farm on monopiles. Copy this beside your data, edit it, and run:
#     fleetlife run offshore.yaml
# `fleetlife demo --offshore` simulates such a farm. docs/job.md lists every key.
farm: outer-bank
store: outer-bank.store
layout: layout.csv                  # With the rotor, it gives each turbine's wakes.
rotor: {diameter_m: 154}

tower:                              # The section at the gauges, on the transition piece.
  outer_diameter_m: 6.0
  wall_thickness_mm: 60

leaders:                            # Have one at the deep, soft end of the farm.
  B01:
    files: strain/B01/*.tdms
    gauges:
      unit: microstrain
      bearings_deg: {SG1: 0, SG2: 60, SG3: 120, SG4: 180, SG5: 240, SG6: 300}
  D07:
    files: ten-minute-loads/D07/*.csv
    signals:                        # A vendor's 10-minute DELs instead of samples.
      fore_aft: {column: TB_FA_DEL4, unit: kN*m, equivalent_load: {slope: 4, n_eq: 600}}
      side_side: {column: TB_SS_DEL4, unit: kN*m, equivalent_load: {slope: 4, n_eq: 600}}

turbines:                           # What single turbines have of their own.
  E03: {stress_ratio: 1.08, commissioned: 2016-03-01, aliases: [WTG27]}

scada:
  files: scada/*.parquet
  columns:
    nacelle_acceleration: Acc_RMS   # In m/s². It shows how each turbine answers the waves.

metocean:                           # One series for the farm, at its own time step.
  files: buoy/*.csv
  columns: {time: Time, wave_height: Hs, wave_period: Tp, wave_direction: Mwd}

fatigue:
  curve: DNV-RP-C203:2016/D/air
  thickness_mm: 60
  stress_factor: 1.1                # Stress concentration.

life:
  commissioned: 2015-06-01
  design_years: 25
  design_fatigue_factor: 3
