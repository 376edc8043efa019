"""The queues that feed the workers while a server runs. Nothing here needs Flask."""
