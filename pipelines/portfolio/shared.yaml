# What every farm of the portfolio has in common, so that their lives can be compared.
# Its paths are relative to each job that extends it, so every farm has its own store and data.
store: farm.store
output: results
layout: layout.csv

scada:
  files: scada/*.csv
  timezone: UTC

fatigue:
  curve: DNV-RP-C203:2016/D/air
  stress_factor: 1.1
  safety_factor: 1.25

life:
  design_years: 20
  reference_wind: {files: era5.nc}
