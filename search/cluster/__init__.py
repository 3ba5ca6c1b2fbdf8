"""Ray: starting or joining it, the queue of tasks, and cleaning up."""
