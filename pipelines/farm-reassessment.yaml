# Reassess a whole farm. Copy this beside your data, edit it, and run:
#     fleetlife run farm-reassessment.yaml
# Paths are relative to this file, or fsspec URLs. docs/job.md lists every key.
farm: north-bank
store: north-bank.store             # Made by the first run. Keep it: later runs add to it.
output: results
layout: layout.csv                  # With the rotor, it gives each turbine's wakes.
rotor: {diameter_m: 82}

tower:                              # The section at the gauges. A leader may override it.
  outer_diameter_m: 4.2
  wall_thickness_mm: 25

leaders:                            # By their names in SCADA.
  T01:
    files: strain/T01/*.dat         # Format, time column and rate are detected.
    timezone: UTC                   # For stamps that carry no offset.
    gauges:
      unit: microstrain
      surface: inner                # Stress is reported at the outer fibre.
      bearings_deg: {SG1: 15, SG2: 135, SG3: 255}   # Clockwise from north, like the SCADA yaw.
  T02:
    files: loads/T02/*.nc
    signals:                        # Channels that already are a moment, a stress or a strain.
      fore_aft: {column: TB_ForeAft, unit: kN*m}

scada:                              # Without it, a run ends with the leaders' measured damage.
  files: scada/*.csv
  timezone: UTC
  stamp: start                      # Or end, if 00:10 labels 00:00 to 00:10.
  columns:                          # The usual names are recognised without this.
    time: Time
    turbine: Turbine
    wind_speed: Ws_avg
    wind_speed_std: Ws_std
    power: P_avg
    yaw: Ya_avg

fatigue:
  curve: DNV-RP-C203:2016/D/air     # Or {slopes: [3, 5], log_a: [12.164, 15.606]}.
  stress_factor: 1.1                # Stress concentration at the gauges' section.
  safety_factor: 1.25               # The partial safety factor, at every place.

life:                               # Without it, the life columns are empty.
  commissioned: 2012-06-01
  design_years: 20
  reference_wind: {files: era5.nc}  # Many years of wind. It narrows the interval most.
  design: {iec_class: IIA}          # Also gives the life relative to design.
  reliability: {target_index: 3.3}  # And the years until that annual index.
