"""How many spares to own at one stock point, given each part's demand, turnaround and price."""
