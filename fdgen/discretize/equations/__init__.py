"""The continuous equations: their derivatives, fluxes, storage and conservation laws."""
