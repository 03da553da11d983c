#!/bin/sh
# Compare every farm of a portfolio on one cluster. Each farm has its own job, like
# farm-reassessment.yaml, in a folder of its own; give them the same curve and factors.
#     sh portfolio.sh farms [--scheduler tcp://host:8786]
# Farms that are up to date cost seconds. The exit status is not 0 if any farm failed.
set -eu
folder=$1
shift
exec fleetlife compare "$folder"/*/job.yaml --output "$folder/comparison" "$@"
