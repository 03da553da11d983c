# A farm that departs from the shared settings.
extends: ../shared.yaml
farm: west-ridge
rotor: {diameter_m: 112, rated_kw: 3000}
tower: {outer_diameter_m: 4.5, wall_thickness_mm: 32}

leaders:
  WTG04:
    files: strain/WTG04/*.tdms
    gauges: {unit: microstrain, bearings_deg: {A: 0, B: 90, C: 180, D: 270}}

scada:
  timezone: Europe/Copenhagen       # In place of the shared value.

life:
  commissioned: 2015-09-01
  design_years: 25
  reference_wind: null              # Removes the shared key: this farm has none yet.
