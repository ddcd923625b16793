"""`fleetrel view`: pages over a store, served on loopback. Plots and sentences are those of the report."""
