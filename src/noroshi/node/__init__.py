"""A running node: the engine with its sockets, timers and child processes."""
