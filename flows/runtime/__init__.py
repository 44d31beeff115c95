"""What the flows run on: the Prefect server, its deployments, and the task runners."""
