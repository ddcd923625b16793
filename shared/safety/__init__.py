"""Safety models with periodic checks: independent events under a Boolean rule, or a Markov chain."""
