#!/bin/sh
# Rank the turbines of a whole portfolio, with several farms at once on one cluster. Each farm has
# its job and data in a folder of its own, and extends the shared settings, as in portfolio/:
#     sh portfolio.sh portfolio [--scheduler tcp://host:8786]
# Farms that are up to date cost seconds. The exit status is not 0 if any farm failed.
set -eu
folder=$1
shift
exec fleetlife compare "$folder"/*/job.yaml --output "$folder/comparison" "$@"
