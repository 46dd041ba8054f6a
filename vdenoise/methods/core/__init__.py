"""What the published methods share: transforms, gates with their divergence, and the solver."""
