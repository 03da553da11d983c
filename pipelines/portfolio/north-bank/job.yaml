# One farm of the portfolio: only what is its own. `sh portfolio.sh portfolio` runs them all.
extends: ../shared.yaml
farm: north-bank
rotor: {diameter_m: 82, rated_kw: 2050}   # The rating gives the capacity that ends in each year.
tower: {outer_diameter_m: 4.2, wall_thickness_mm: 25}

leaders:
  T01:
    files: strain/T01/*.dat
    gauges: {unit: microstrain, bearings_deg: {SG1: 15, SG2: 135, SG3: 255}}

life:                               # Joins the shared keys under life.
  commissioned: 2012-06-01
