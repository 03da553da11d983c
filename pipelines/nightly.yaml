# Keep an assessment up to date as loggers deliver. Run it from cron or a Kubernetes CronJob:
#     fleetlife run nightly.yaml
# Each run reads only new or changed files, and counts only the spans that they touch. A file that
# is still growing is read again the next night. A damaged one is listed in results/files.csv.
# Each night with new data adds an assessment to results/history.csv.
farm: north-bank
store: north-bank.store
output: results

tower: {outer_diameter_m: 4.2, wall_thickness_mm: 25}

leaders:
  T01:
    files:
      - strain/T01/**/*.dat         # Old files may move to cold storage; the archive keeps them.
      - strain/T01/**/*.dat.gz
    timezone: "+01:00"              # This logger keeps winter time all year.
    gauges:
      unit: microstrain
      bearings_deg: {SG1: 15, SG2: 105, SG3: 195, SG4: 285}
    sensor_changes: [2025-05-12 09:30]   # SG3 was replaced; counting starts afresh here.

scada:
  files: scada/**/*.csv
  timezone: Europe/Copenhagen
  stamp: end

fatigue:
  curve: DNV-RP-C203:2016/D/air

life:
  commissioned: 2012-06-01
