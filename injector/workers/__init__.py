"""Running the experiments of a campaign in other processes, here or on a cluster."""
