"""Safety functions made of voting groups: their PFDavg, their SIL and their longest proof-test interval."""
