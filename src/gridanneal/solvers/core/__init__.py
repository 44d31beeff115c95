"""What `anneal` and the samplers share."""
