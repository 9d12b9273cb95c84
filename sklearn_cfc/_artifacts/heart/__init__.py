"""The heartbeat: ``beats`` finds when it comes, and ``pulse`` its shape in each channel."""
