"""The JSON in which P2PQuake and Wolfx retell JMA's telegrams."""
