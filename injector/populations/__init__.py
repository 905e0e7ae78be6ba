"""Which faults a campaign injects: samples, whole spaces, pairs and lists."""
