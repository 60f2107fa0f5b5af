"""P2PQuake: free and unofficial, with warnings, tsunami and observed shaking."""
