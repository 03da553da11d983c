# The economics of extending a farm of six 0.9 MW turbines, as in Rubert 2018. It needs no data:
#     fleetlife run extension-economics.yaml
# Add this study to a job with leaders and SCADA to cap each turbine by its own fatigue life.
farm: six-turbines
store: economics.store
output: results

studies:
  economics:
    currency: GBP
    threshold: 39.14                # Per MWh; or a list, one price for each year.
    turbines: 6
    rated_mw: 0.9
    gross_mwh_per_turbine: 2324.66
    extension_years: [5, 10, 15]
    central:                        # The other two scenarios are derived from this one.
      fixed_om_per_mw: 30192
      insurance_per_mw: 2226
      connection_per_mw: 3810
      variable_om_per_mwh: 5.1
      inspection: 2150
      loads_analysis: 3500
      operations_analysis: 10000
      discount_rate: 0.10
      wake_loss: 0.10
      availability: 0.95
